import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import * as lzf from "cuboid/lzf";
import fc from "fast-check";
import { cut, engines, hex, lines, noise, outcomeOf, pieceSizes, plainBytes, through } from "./support.js";

const decoders = {
  sync: (input, options) => lzf.decompressSync(input, options),
  promise: (input, options) => lzf.decompress(input, options),
  into(input, options) {
    const target = Buffer.allocUnsafe(1 << 18);
    return target.subarray(0, lzf.decompressInto(input, target, options));
  },
  stream: (input, options, sizes) => through(cut(input, sizes), lzf.createDecompress(options)),
  push(input, options, sizes) {
    const output = [];
    const decoder = lzf.createPushDecoder({ onData: (bytes) => output.push(bytes) }, options);
    for (const piece of cut(input, sizes)) decoder.feed(piece);
    decoder.complete();
    return Buffer.concat(output);
  },
  reader: async (input, options, sizes) => buffer(await lzf.openReader(Readable.from(cut(input, sizes)), options)),
};

async function assertAllGive(expected, input, { sizes = [1], ...options } = {}) {
  for (const engine of engines) {
    for (const [name, decode] of Object.entries(decoders)) {
      const outcome = await outcomeOf(() => decode(input, { ...options, engine }, sizes));
      assert.deepEqual({ name, engine, outcome }, { name, engine, outcome: expected });
    }
  }
}

const GOOD = "5a56 01 0007 000c 02616263 e00002";
const PLAIN = Buffer.from("abcabcabcabc");
const fault = (code, offset) => ({ name: "LzfError", code, offset });

// Each follows a good chunk of 14 bytes, from whose end the offsets count.
for (const [name, bytes, code, offset] of [
  ["a stray byte", "41", "ERR_BAD_SIGNATURE", 0],
  ["half a signature", "5a57 00 0000", "ERR_BAD_SIGNATURE", 0],
  ["chunk type 2", "5a56 02 0001 0001 00", "ERR_CORRUPT", 2],
  ["an end inside a header", "5a56 01 00", "ERR_TRUNCATED", 0],
  ["an end inside a payload", "5a56 00 0003 6162", "ERR_TRUNCATED", 0],
  ["an empty block", "5a56 01 0000 0001", "ERR_CORRUPT", 0],
  ["a block of no plain bytes", "5a56 01 0002 0000 0061", "ERR_CORRUPT", 0],
  ["a length that no such block can reach", "5a56 01 0002 ffff 0061", "ERR_CORRUPT", 0],
  ["literals past the payload", `5a56 01 0002 0003 0261 ${GOOD}`, "ERR_CORRUPT", 7],
  ["a short match past the payload", `5a56 01 0003 0004 0061 20 ${GOOD}`, "ERR_CORRUPT", 9],
  ["a long match past the payload", `5a56 01 0004 000a 0061 e000 ${GOOD}`, "ERR_CORRUPT", 9],
  ["a match into the chunk before", "5a56 01 0002 0003 2000", "ERR_CORRUPT", 7],
  ["a match one byte too far back", "5a56 01 0004 0004 0061 2001", "ERR_CORRUPT", 9],
  ["more output than declared", "5a56 01 0004 0003 0061 2000", "ERR_CORRUPT", 9],
  ["less output than declared", "5a56 01 0004 0005 0061 2000", "ERR_CORRUPT", 11],
  ["payload left over", "5a56 01 0004 0001 0061 0062", "ERR_CORRUPT", 9],
  ["a bad block before a bad header", "5a56 01 0002 0003 2000 41", "ERR_CORRUPT", 7],
  ["bytes after the end marker", "00 00", "ERR_TRAILING_DATA", 1],
]) {
  test(`every decoder rejects ${name}`, async () => {
    for (const size of [1, 100]) await assertAllGive(fault(code, 14 + offset), hex(GOOD + bytes), { sizes: [size] });
  });
}

test("every decoder takes an end marker and empty chunks, and trailing bytes if asked to", async () => {
  await assertAllGive(PLAIN, hex(`5a56 00 0000 ${GOOD} 5a56 00 0000 00`));
  await assertAllGive(PLAIN, hex(`${GOOD} 00 ${GOOD}`), { ignoreTrailing: true });
});

test("every decoder stops at the chunk that would pass the cap", async () => {
  await assertAllGive(fault("ERR_OUTPUT_LIMIT", 14), hex(GOOD + GOOD), { maxOutputLength: 23 });
});

test("a block far larger than it declares stays inside the kernel's memory", async () => {
  const bomb = Buffer.concat([hex("5a56 01 fffe ffff 0061"), Buffer.alloc(65532, hex("e0ff00"))]);
  await assertAllGive(fault("ERR_CORRUPT", 9 + 3 * 248), bomb, { sizes: [9999] });
});

test("input cut anywhere but between chunks is truncated", async () => {
  const chunks = [lzf.compressSync(lines(300)), lzf.compressSync(noise(10))];
  const packed = Buffer.concat(chunks);
  for (let length = 1; length < packed.length; length++) {
    const start = length < chunks[0].length ? 0 : chunks[0].length;
    const expected = length === start ? lines(300) : fault("ERR_TRUNCATED", start);
    await assertAllGive(expected, packed.subarray(0, length), { sizes: [100] });
  }
});

const mutations = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });

function mutate(bytes, changes) {
  for (const [position, value] of changes) bytes[position % bytes.length] = value;
  return bytes;
}

test("all decoders agree on mutated input", async () => {
  const property = fc.asyncProperty(plainBytes, mutations, pieceSizes, async (plain, changes, sizes) => {
    const input = mutate(lzf.compressSync(plain, { chunkSize: 500 }), changes);
    const expected = await outcomeOf(() => lzf.decompressSync(input));
    if (Buffer.isBuffer(expected)) assert.equal(expected.length, lzf.uncompressedSize(input));
    else assert.ok(expected.offset <= input.length);
    await assertAllGive(expected, input, { sizes });
  });
  await fc.assert(property, { seed: 3, numRuns: 200 });
});

/** The format's definition, a byte at a time. Gives nothing for a bad block. */
function decodeNaively(block) {
  const input = [...block];
  const output = [];
  while (input.length > 0) {
    const token = input.shift();
    if (token < 32) {
      if (input.length <= token) return undefined;
      output.push(...input.splice(0, token + 1));
      continue;
    }
    const length = token >= 0xe0 ? input.shift() + 9 : (token >> 5) + 2;
    const distance = (token & 31) * 256 + input.shift() + 1;
    if (!(distance <= output.length)) return undefined;
    for (let done = 0; done < length; done++) output.push(output.at(-distance));
  }
  return Buffer.from(output);
}

test("a mutated block decodes as the format defines, whatever an earlier call left behind", () => {
  const earlier = noise(20000);
  const property = fc.property(plainBytes, mutations, fc.constantFrom(...engines), (plain, changes, engine) => {
    const block = mutate(lzf.compressRaw(plain), changes);
    const expected = decodeNaively(block);
    lzf.compressSync(earlier, { engine });
    if (expected) assert.deepEqual(lzf.decompressRaw(block, { engine }), expected);
    else assert.throws(() => lzf.decompressRaw(block, { engine }), { name: "LzfError", code: "ERR_CORRUPT" });
  });
  fc.assert(property, { seed: 4, numRuns: 2000 });
});
