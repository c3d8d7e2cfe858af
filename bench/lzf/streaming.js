import { execFileSync } from "node:child_process";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { createCompress, createParallelCompress } from "cuboid/lzf";
import { alternate, figure, millisecondsOf, printTable, ratio, withSpread } from "../measure.js";
import { jsonLines } from "./corpora.js";

const PIECE = 1 << 16;
const TIMED_BYTES = 2 ** 30;
const ROUNDS = 7;
const lines = jsonLines();

export function* repeated(total) {
  for (let sent = 0; sent < total; sent += PIECE)
    yield lines.subarray(sent % lines.length, (sent % lines.length) + PIECE);
}

export function discard() {
  const write = (bytes, _encoding, done) => {
    sink.length += bytes.length;
    done();
  };
  const sink = Object.assign(new Writable({ write }), { length: 0 });
  return sink;
}

export const compressorOf = (threads) => (threads > 1 ? createParallelCompress({ threads }) : createCompress());

const speedOf = (threads) => async () =>
  TIMED_BYTES / 1e3 / (await millisecondsOf(() => pipeline(repeated(TIMED_BYTES), compressorOf(threads), discard())));

function peakMebibytes(threads) {
  const script = fileURLToPath(new URL("stream-memory.js", import.meta.url));
  return Number(execFileSync(process.execPath, [script, threads], { encoding: "utf8" }));
}

export async function compareStreams() {
  const { one, two } = await alternate({ one: speedOf(1), two: speedOf(2) }, ROUNDS);
  printTable(
    "LZF streams of JSON lines",
    ["", "compress, MB per second of wall time", "to one thread", "peak MiB, 1 GiB there and back"],
    [
      ["createCompress", withSpread(one), "", figure(peakMebibytes(1))],
      ["createParallelCompress, 2 threads", withSpread(two), ratio(two.median / one.median), figure(peakMebibytes(2))],
    ],
  );
}
