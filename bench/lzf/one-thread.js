import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { compressSync, decompressInto, decompressSync } from "cuboid/lzf";
import lzfjs from "lzfjs";
import { buildLiblzfDriver, hasJava, hasLiblzf, javaDriver } from "../../test/interop/lzf/peers.js";
import { alternate, figure, printTable, ratio, withSpread } from "../measure.js";
import { corpora } from "./corpora.js";
import { startPeer } from "./peers.js";

const TURN_MILLISECONDS = 60;
const WARM_UP_ROUNDS = 3;
const ROUNDS = 11;
const OPERATIONS = { compress: "compress", into: "decompress into a buffer", fresh: "decompress to a new buffer" };

const cuboid = (options) => ({
  compress: (plain) => compressSync(plain, options),
  into: (packed, target) => decompressInto(packed, target, options),
  fresh: (packed) => decompressSync(packed, options),
});

const codecs = {
  wasm: cuboid({ engine: "wasm" }),
  js: cuboid({ engine: "js" }),
  lzfjs: { compress: (plain) => lzfjs.compress(plain), fresh: (packed) => lzfjs.decompress(packed) },
  zlib: { compress: (plain) => deflateRawSync(plain, { level: 6 }), fresh: (packed) => inflateRawSync(packed) },
};

const labels = {
  wasm: "Cuboid, WebAssembly",
  js: "Cuboid, JavaScript",
  liblzf: "liblzf (C)",
  java: "compress-lzf (Java)",
  lzfjs: "lzfjs",
  zlib: "node:zlib, level 6",
};

/** What is measured, and which figure is divided by which. */
const RATIOS = [
  ["compress, to liblzf", "wasm.compress", "liblzf.compress"],
  ["compress, to node:zlib", "wasm.compress", "zlib.compress"],
  ["decompress into a buffer, to liblzf", "wasm.into", "liblzf.into"],
  ["decompress into a buffer, to node:zlib", "wasm.into", "zlib.fresh"],
  ["decompress to a new buffer, to liblzf", "wasm.fresh", "liblzf.into"],
  ["compressed size, to liblzf", "wasm.size", "liblzf.size"],
  ["JavaScript engine: compress, to liblzf", "js.compress", "liblzf.compress"],
  ["JavaScript engine: decompress into a buffer, to liblzf", "js.into", "liblzf.into"],
];

/** Counts every thread of the process, so the garbage collector's too. */
function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e3;
}

function inProcess(codec, { bytes, values }) {
  const packed = values.map((value) => codec.compress(value));
  if (!Buffer.concat(packed.map((value) => codec.fresh(value))).equals(bytes)) throw new Error("a round trip failed");
  const targets = values.map((value) => Buffer.alloc(value.length));
  const turn = (operation, inputs) => () => {
    const started = cpuMilliseconds();
    for (let passes = 1; ; passes++) {
      for (let index = 0; index < inputs.length; index++) operation(inputs[index], targets[index]);
      const spent = cpuMilliseconds() - started;
      if (spent >= TURN_MILLISECONDS) return (passes * bytes.length) / spent / 1e3;
    }
  };
  return {
    size: () => packed.reduce((sum, value) => sum + value.length, 0),
    compress: turn(codec.compress, values),
    into: codec.into && turn(codec.into, packed),
    fresh: turn(codec.fresh, packed),
  };
}

async function measure(corpus, commands, folder) {
  const file = join(folder, "corpus");
  writeFileSync(file, corpus.bytes);
  const contenders = [
    ...Object.entries(codecs).map(([name, codec]) => [name, inProcess(codec, corpus)]),
    ...commands.map(([name, command]) => [name, startPeer(command, file, corpus.valueSize, TURN_MILLISECONDS)]),
  ];
  const turns = {};
  for (const [name, contender] of contenders) {
    for (const key of ["size", ...Object.keys(OPERATIONS)])
      if (contender[key]) turns[`${name}.${key}`] = contender[key];
  }
  await alternate(turns, WARM_UP_ROUNDS);
  const figures = await alternate(turns, ROUNDS);
  for (const [, contender] of contenders) contender.stop?.();
  return figures;
}

function printSpeeds({ name, bytes }, figures) {
  const rows = Object.entries(labels)
    .filter(([key]) => figures[`${key}.size`])
    .map(([key, label]) => [
      label,
      ...Object.keys(OPERATIONS).map((name) =>
        figures[`${key}.${name}`] ? withSpread(figures[`${key}.${name}`]) : "",
      ),
      `${figure((100 * figures[`${key}.size`].median) / bytes.length)}%`,
    ]);
  const title = `${name}, ${figure(bytes.length / 1e6)} MB: plain MB per CPU second`;
  printTable(title, ["", ...Object.values(OPERATIONS), "size"], rows);
}

export async function compareOnOneThread(folder) {
  const commands = [];
  if (hasLiblzf) commands.push(["liblzf", [buildLiblzfDriver(folder)]]);
  else console.log("liblzf is left out: it needs gcc, pkg-config and liblzf-dev.");
  if (hasJava) commands.push(["java", ["java", ...javaDriver()]]);
  else console.log("compress-lzf is left out: it needs java and mvn.");

  const results = new Map();
  for (const corpus of corpora()) {
    results.set(corpus.name, await measure(corpus, commands, folder));
    printSpeeds(corpus, results.get(corpus.name));
  }
  const rows = RATIOS.map(([label, ours, theirs]) => [
    label,
    ...[...results.values()].map((of) => (of[theirs] ? ratio(of[ours].median / of[theirs].median) : "")),
  ]);
  printTable("LZF on one thread: ratios of the medians", ["", ...results.keys()], rows);
}
