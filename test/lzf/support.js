import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { after } from "node:test";
import { CompressionError } from "cuboid/lzf";
import fc from "fast-check";
import { requests, seededRandom } from "../../bench/workload.js";

export const engines = ["wasm", "js"];
export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

export function noise(length, seed = 1) {
  const random = seededRandom(seed);
  return Buffer.alloc(length).map(() => random() * 256);
}

export function lines(length) {
  const text = Array.from(requests(Math.ceil(length / 128)), (event) => `${JSON.stringify(event)}\n`).join("");
  return Buffer.from(text).subarray(0, length);
}

/** Noise, and patterns of any period repeated to any length: every kind of token at every overlap. */
export const plainBytes = fc
  .array(
    fc.oneof(
      fc.uint8Array({ maxLength: 70, size: "max" }),
      fc
        .tuple(fc.uint8Array({ minLength: 1, maxLength: 40, size: "max" }), fc.nat(700))
        .map(([pattern, length]) => Buffer.alloc(length, pattern)),
    ),
  )
  .map((parts) => Buffer.concat(parts));

export const pieceSizes = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });

export function* cut(bytes, sizes) {
  for (let at = 0, index = 0; at < bytes.length; index++) {
    const piece = bytes.subarray(at, at + sizes[index % sizes.length]);
    at += piece.length;
    yield piece;
  }
}

export async function through(pieces, ...streams) {
  const output = [];
  await pipeline(pieces, ...streams, async (source) => {
    for await (const bytes of source) output.push(bytes);
  });
  return Buffer.concat(output);
}

/** The bytes or the fault that a decoder gives, in a form to compare. Any other error is thrown on. */
export async function outcomeOf(decode) {
  try {
    return await decode();
  } catch (error) {
    if (!(error instanceof CompressionError)) throw error;
    return { name: error.name, code: error.code, offset: error.offset };
  }
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "cuboid-lzf-"));
  after(() => rmSync(folder, { recursive: true }));
  return folder;
}
