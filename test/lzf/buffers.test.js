import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import * as lzf from "cuboid/lzf";
import fc from "fast-check";
import { engines, hex, lines, noise, plainBytes } from "./support.js";

const fixture = (name) => readFileSync(new URL(`../fixtures/lzf/${name}`, import.meta.url));

for (const engine of engines) {
  describe(`the ${engine} engine`, () => {
    const options = { engine };

    test("decodes what liblzf and compress-lzf wrote", () => {
      for (const { file, plainLength, sha256 } of JSON.parse(fixture("manifest.json"))) {
        const plain = lzf.decompressSync(fixture(file), options);
        assert.equal(createHash("sha256").update(plain).digest("hex"), sha256, file);
        assert.equal(lzf.uncompressedSize(fixture(file)), plainLength, file);
      }
    });

    test("stays within 3% of liblzf's size", () => {
      const theirs = fixture("jsonl-c.lzf");
      assert.ok(lzf.compressSync(lzf.decompressSync(theirs), options).length <= theirs.length * 1.03);
    });

    test("round-trips between views, and touches nothing around the result", () => {
      const property = fc.property(plainBytes, fc.integer({ min: 1, max: 3000 }), (plain, chunkSize) => {
        const input = Buffer.concat([noise(3), plain, plain]).subarray(3, 3 + plain.length);
        const packed = Buffer.alloc(5 + lzf.compressBound(plain.length, { chunkSize }), 0xaa);
        const end = 5 + lzf.compressInto(input, packed.subarray(5), { engine, chunkSize });
        assert.ok([...packed.subarray(0, 5), ...packed.subarray(end)].every((byte) => byte === 0xaa));
        const target = Buffer.alloc(7 + plain.length + 64, 0xaa);
        assert.equal(lzf.decompressInto(packed.subarray(5, end), target.subarray(7), options), plain.length);
        assert.deepEqual(target, Buffer.concat([Buffer.alloc(7, 0xaa), plain, Buffer.alloc(64, 0xaa)]));
      });
      fc.assert(property, { seed: 1, numRuns: 300 });
    });

    test("round-trips every small length and the edges of a chunk, within the bound", () => {
      const lengths = [...Array(300).keys(), 8191, 8192, 8193, 65534, 65535, 65536, 65537, 131070, 131071];
      for (const whole of [noise(131071), lines(131071), Buffer.alloc(131071)]) {
        for (const plain of lengths.map((length) => whole.subarray(0, length))) {
          const packed = lzf.compressSync(plain, options);
          assert.ok(packed.length <= lzf.compressBound(plain.length));
          assert.deepEqual(lzf.decompressSync(packed, options), plain);
          assert.deepEqual(lzf.decompressRaw(lzf.compressRaw(plain, options), options), plain);
        }
      }
    });

    test("matches at distance 8192 and no further", () => {
      const sizeAt = (distance) => {
        const plain = Buffer.concat([noise(200), Buffer.alloc(distance - 200), noise(200)]);
        const packed = lzf.compressSync(plain, options);
        assert.deepEqual(lzf.decompressSync(packed, options), plain);
        return packed.length;
      };
      assert.ok(sizeAt(8192) < sizeAt(8193) - 150);
    });

    test("decodes a match of every length at every near distance", () => {
      const start = noise(64);
      const literals = Buffer.concat([hex("1f"), start.subarray(0, 32), hex("1f"), start.subarray(32)]);
      for (let distance = 1; distance <= 64; distance++) {
        for (let length = 3; length <= 264; length++) {
          const token = length < 9 ? [(length - 2) << 5, distance - 1] : [0xe0, length - 9, distance - 1];
          const plain = lzf.decompressRaw(Buffer.concat([literals, Buffer.from(token)]), options);
          assert.ok(
            plain.subarray(64).equals(Buffer.alloc(length, start.subarray(-distance))),
            `${distance} ${length}`,
          );
        }
      }
    });

    test("decodes a large raw block whose matches reach across every cut", () => {
      const window = noise(8192);
      const block = Buffer.concat([lzf.compressRaw(window), Buffer.alloc(3 * 1000, 0xff)]);
      const plain = Buffer.alloc(8192 + 264 * 1000, window);
      assert.deepEqual(lzf.decompressRaw(block, options), plain);
      const target = Buffer.alloc(plain.length + 2, 0xaa);
      assert.equal(lzf.decompressRawInto(block, target.subarray(1), options), plain.length);
      assert.deepEqual(target, Buffer.concat([hex("aa"), plain, hex("aa")]));
    });

    test("caps the output to the byte", async () => {
      const code = "ERR_OUTPUT_LIMIT";
      for (const plain of [lines(1000), lines(100000)]) {
        const [packed, raw] = [lzf.compressSync(plain), lzf.compressRaw(plain)];
        const [exact, short] = [0, 1].map((less) => ({ engine, maxOutputLength: plain.length - less }));
        assert.deepEqual(lzf.decompressSync(packed, exact), plain);
        assert.deepEqual(lzf.decompressRaw(raw, exact), plain);
        assert.equal(lzf.decompressRawInto(raw, Buffer.alloc(plain.length), options), plain.length);
        assert.throws(() => lzf.decompressSync(packed, short), { code });
        assert.throws(() => lzf.decompressRaw(raw, short), { code });
        await assert.rejects(lzf.decompress(packed, short), { code });
        assert.throws(() => lzf.decompressInto(packed, Buffer.alloc(plain.length - 1), options), { code });
        assert.throws(() => lzf.decompressRawInto(raw, Buffer.alloc(plain.length - 1), options), { code });
      }
    });

    test("hands out results that later calls leave alone", () => {
      const plain = lines(5000);
      const packed = lzf.compressSync(plain, options);
      const results = [packed, lzf.decompressSync(packed, options), lzf.compressRaw(plain, options)];
      const copies = results.map((result) => Buffer.from(result));
      lzf.compressSync(noise(65535), options);
      assert.deepEqual(results, copies);
    });
  });
}

test("the bytes depend on the input alone, not on the engine or on earlier calls", () => {
  const property = fc.property(plainBytes, plainBytes, (plain, earlier) => {
    lzf.compressSync(Buffer.concat([plain, earlier]), { engine: "wasm" });
    assert.deepEqual(lzf.compressSync(plain, { engine: "wasm" }), lzf.compressSync(plain, { engine: "js" }));
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
  assert.deepEqual(lzf.compressSync(lines(200000)), lzf.compressSync(lines(200000), { engine: "js" }));
});

test("empty input is no bytes, and what does not shrink is stored", () => {
  assert.deepEqual(lzf.compressSync(new Uint8Array(0)), hex(""));
  assert.deepEqual(lzf.compressSync(Buffer.from("abc")), hex("5a56 00 0003 616263"));
  assert.deepEqual(lzf.compressSync(Buffer.from("abcabcabcabc")), hex("5a56 01 0007 000c 02616263 e00002"));
});

test("the promise forms give the same bytes and let the event loop turn", async () => {
  const plain = Buffer.alloc(3e6, lines(1e5));
  const packed = lzf.compressSync(plain);
  for (const [convert, input, expected] of [
    [lzf.compress, plain, packed],
    [lzf.decompress, packed, plain],
  ]) {
    let turned = false;
    setImmediate(() => (turned = true));
    assert.ok((await convert(input)).equals(expected));
    assert.ok(turned);
  }
});

test("compressChunkIf gives a chunk only when it shrinks enough", () => {
  const plain = lines(4096);
  const chunk = lzf.compressSync(plain);
  assert.deepEqual(lzf.compressChunkIf(plain, chunk.length / 4096), chunk);
  assert.equal(lzf.compressChunkIf(plain, (chunk.length - 1) / 4096), null);
  assert.equal(lzf.compressChunkIf(noise(4096), 1), null);
  assert.equal(lzf.compressChunkIf(hex(""), 1), null);
});

test("a bad argument is a TypeError or a RangeError that names it", async () => {
  const bytes = noise(100);
  for (const [call, expected] of [
    [() => lzf.compressSync("text"), /TypeError: input must be a Buffer or Uint8Array, not String/],
    [() => lzf.decompressSync(new Uint16Array(1)), /TypeError: input .* not Uint16Array/],
    [() => lzf.decompressInto(bytes, null), /TypeError: target .* not null/],
    [() => lzf.compressInto(bytes, bytes.subarray(99)), /RangeError: target must not overlap/],
    [() => lzf.compressInto(bytes, Buffer.alloc(104)), /RangeError: .* too small; this input may need 105/],
    [() => lzf.compressSync(bytes, { chunkSize: 65536 }), /RangeError: chunkSize .* from 1 to 65535/],
    [() => lzf.compressSync(bytes, { engine: "c" }), /TypeError: engine/],
    [() => lzf.decompressSync(bytes, { maxOutputLength: -1 }), /RangeError: maxOutputLength/],
    [() => lzf.compressBound(1.5), /RangeError: length/],
    [() => lzf.compressChunkIf(bytes, 0), /RangeError: maxRatio/],
    [() => lzf.compressChunkIf(Buffer.alloc(65536), 1), /RangeError: the length of input/],
    [() => lzf.createParallelCompress({ threads: 0 }), /RangeError: threads/],
    [() => lzf.createAutoDecompress({ maxOutputLength: "1" }), /TypeError: maxOutputLength/],
    [() => lzf.createPushDecoder({}), /TypeError: handler.onData/],
  ]) {
    assert.throws(call, expected);
  }
  await assert.rejects(lzf.compress("text"), TypeError);
  await assert.rejects(lzf.openReader(bytes), /TypeError: source/);
});
