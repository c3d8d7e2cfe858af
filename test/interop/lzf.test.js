import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { fileURLToPath } from "node:url";
import * as lzf from "cuboid/lzf";
import fc from "fast-check";
import { engines, lines, noise, plainBytes, temporaryFolder, through } from "../lzf/support.js";
import { needs } from "../support/peers.js";
import { buildLiblzfDriver, compressLzfJar, hasJava, hasLiblzf, javaDriver } from "./lzf/peers.js";

const folder = temporaryFolder();
const mixed = Buffer.concat([lines(2e6), noise(1e5), Buffer.alloc(2e5)]);
const samples = [
  ...[1, 31, 32, 33, 65535, 65536].flatMap((length) => [lines(length), noise(length), Buffer.alloc(length)]),
  ...fc.sample(plainBytes, { seed: 7, numRuns: 30 }).filter((bytes) => bytes.length > 0),
  mixed,
];

const assertSame = (actual, expected) => assert.ok(actual.equals(expected), `a sample of ${expected.length} bytes`);

describe("liblzf", needs("liblzf-dev", hasLiblzf), () => {
  let driver;
  before(() => (driver = buildLiblzfDriver(folder)));
  const liblzf = (mode, input) => execFileSync(driver, [mode], { input, maxBuffer: Infinity });

  for (const engine of engines) {
    test(`reads the chunks and raw blocks of the ${engine} engine`, () => {
      for (const plain of samples) {
        assertSame(liblzf("decompress", lzf.compressSync(plain, { engine })), plain);
        assertSame(liblzf("decompress-raw", lzf.compressRaw(plain, { engine })), plain);
      }
    });

    test(`writes chunks and raw blocks that the ${engine} engine reads`, () => {
      for (const plain of samples) {
        assertSame(lzf.decompressSync(liblzf("compress", plain), { engine }), plain);
        assertSame(lzf.decompressRaw(liblzf("compress-raw", plain), { engine }), plain);
      }
    });
  }
});

describe("compress-lzf", needs("java with mvn", hasJava), () => {
  function java(api, inputs) {
    const files = inputs.map((_, index) => join(folder, `${api}-${index}`));
    for (const [index, file] of files.entries()) writeFileSync(file, inputs[index]);
    execFileSync("java", [...javaDriver(), api, ...files]);
    return files.map((file) => readFileSync(`${file}.out`));
  }

  for (const api of ["encode", "safeEncode", "LZFOutputStream", "PLZFOutputStream"]) {
    test(`both engines read what ${api} writes`, () => {
      for (const [index, packed] of java(api, samples).entries()) {
        for (const engine of engines) assertSame(lzf.decompressSync(packed, { engine }), samples[index]);
      }
    });
  }

  for (const api of ["decode", "safeDecode", "LZFInputStream"]) {
    test(`${api} reads what both engines and the parallel stream write`, async () => {
      const packed = engines.flatMap((engine) => samples.map((plain) => lzf.compressSync(plain, { engine })));
      packed.push(await through([mixed], lzf.createParallelCompress({ threads: 2, chunkSize: 5000 })));
      const expected = [...samples, ...samples, mixed];
      for (const [index, plain] of java(api, packed).entries()) assertSame(plain, expected[index]);
    });
  }

  test("each command reads the other's files", () => {
    const ours = [process.execPath, fileURLToPath(new URL("../../bin/lzf", import.meta.url))];
    const theirs = ["java", "-jar", compressLzfJar()];
    const run = ([program, ...args], ...rest) => execFileSync(program, [...args, ...rest], { stdio: "pipe" });
    for (const [index, [writer, reader]] of [
      [ours, theirs],
      [theirs, ours],
    ].entries()) {
      const file = join(folder, `command-${index}`);
      writeFileSync(file, mixed);
      run(writer, "-c", file);
      rmSync(file);
      run(reader, "-d", `${file}.lzf`);
      assertSame(readFileSync(file), mixed);
    }
  });
});
