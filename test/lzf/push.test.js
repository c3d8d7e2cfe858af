import assert from "node:assert/strict";
import { pipeline } from "node:stream/promises";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import * as lzf from "cuboid/lzf";
import { cut, lines, noise } from "./support.js";

const plain = lines(200000);

function recorder(onData = () => {}) {
  const handler = {
    parts: [],
    ends: 0,
    onData(bytes) {
      handler.parts.push(bytes);
      return onData();
    },
    onEnd: () => handler.ends++,
  };
  return handler;
}

for (const [name, create, packed] of [
  ["LZF", lzf.createPushDecoder, lzf.compressSync(plain)],
  ["gzip", lzf.createGzipPushDecoder, gzipSync(plain)],
  ["auto-detected LZF", lzf.createAutoPushDecoder, lzf.compressSync(plain)],
  ["auto-detected gzip", lzf.createAutoPushDecoder, gzipSync(plain)],
]) {
  describe(`pushing ${name}`, () => {
    test("delivers everything and ends once, though the handler uses the codec too", async () => {
      const other = noise(9000);
      const handler = recorder(() => lzf.compressSync(other));
      const decoder = create(handler);
      await pipeline(cut(packed, [1, 2, 3000]), lzf.toWritable(decoder));
      await decoder.complete();
      assert.deepEqual([Buffer.concat(handler.parts), handler.ends], [plain, 1]);
      await assert.rejects(async () => decoder.feed(packed), /is complete/);
    });

    test("stops when the handler says so, and then forgives the missing rest", async () => {
      const handler = recorder(() => false);
      const decoder = create(handler);
      assert.equal(await decoder.feed(packed.subarray(0, -9)), false);
      assert.equal(await decoder.feed(packed), false);
      await decoder.complete();
      assert.deepEqual([handler.parts.length, handler.ends], [1, 1]);
    });

    test("fails on a cut, and stays failed", async () => {
      const handler = recorder();
      const decoder = create(handler);
      assert.equal(await decoder.feed(packed.subarray(0, -1)), true);
      await assert.rejects(async () => decoder.complete(), { code: "ERR_TRUNCATED" });
      await assert.rejects(async () => decoder.feed(packed.subarray(-1)), { code: "ERR_TRUNCATED" });
      assert.equal(handler.ends, 0);
    });
  });
}

test("a call that overlaps an earlier one is refused", async () => {
  const decoder = lzf.createGzipPushDecoder(recorder());
  const first = decoder.feed(gzipSync(plain));
  await assert.rejects(decoder.complete(), /still busy/);
  await first;
  await decoder.complete();
});
