import { lowerBound } from "../time/ranges.js";

const lastBins = new Uint16Array(2 ** 16);
let roundEdges: Float64Array | undefined;

/** 0, and 1, 2 and 5 times each power of ten, with both signs. */
function edgesOfBins(): Float64Array {
  if (roundEdges) return roundEdges;
  const positive = Array.from({ length: 632 }, (_, power) =>
    [1, 2, 5].map((digit) => Number(`${digit}e${power - 323}`)),
  ).flat();
  roundEdges = Float64Array.from(new Set([0, ...positive, ...positive.map((edge) => -edge)])).sort();
  return roundEdges;
}

/** Turns each value into the lower edge of its bin. */
export function binned(values: Float64Array, width?: number): Float64Array {
  if (width === undefined) {
    const edges = edgesOfBins();
    // Numbers with the same sign, exponent and first bits lie in one bin or the next, so a search is seldom needed.
    const bits = new Uint16Array(values.buffer, values.byteOffset, values.length * 4);
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      const first = bits[row * 4 + 3];
      let at = lastBins[first];
      if (!(edges[at] <= value && value < edges[at + 1])) {
        at = lowerBound(edges, value);
        at = edges[at] === value ? at : Math.max(0, at - 1);
        lastBins[first] = at;
      }
      values[row] = Number.isFinite(value) ? edges[at] : NaN;
    }
    return values;
  }
  // In whole tenths, hundredths and so on, the edge 0.3 is the very number that 0.3 is read as.
  const scale = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`)).find(
    (ten) => Math.round(width * ten) / ten === width,
  );
  const [units, per] = scale ? [Math.round(width * scale), scale] : [width, 1];
  for (let row = 0; row < values.length; row++) {
    const bin = Math.round(values[row] / width);
    const edge = ((bin - +((bin * units) / per > values[row])) * units) / per;
    values[row] = Number.isFinite(edge) ? edge : NaN;
  }
  return values;
}

/** The upper edge of the bin with this lower one. */
export function binEnd(edge: number, width?: number): number {
  if (width !== undefined) return binned(Float64Array.of(edge + 1.5 * width), width)[0];
  return edgesOfBins()[lowerBound(edgesOfBins(), edge) + 1];
}
