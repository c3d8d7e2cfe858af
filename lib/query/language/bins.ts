import { lowerBound } from "../time/ranges.js";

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
    for (let row = 0; row < values.length; row++) {
      const at = lowerBound(edges, values[row]);
      values[row] = Number.isFinite(values[row]) ? edges[edges[at] === values[row] ? at : at - 1] : NaN;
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
