import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { PassThrough, Readable, Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { describe, test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { compressSync, openReader } from "cuboid/lzf";
import fc from "fast-check";
import { cut, lines, noise, temporaryFolder } from "./support.js";

const folder = temporaryFolder();
const plain = Buffer.concat([lines(700000), noise(100000)]);
const packed = compressSync(plain, { chunkSize: 10000 });
let files = 0;

function fileOf(bytes) {
  const path = join(folder, `${files++}.lzf`);
  writeFileSync(path, bytes);
  return path;
}

async function opened(context, source, options) {
  const reader = await openReader(source, options);
  context.after(() => reader.close());
  return reader;
}

for (const [name, sourceOf] of [
  ["a file", fileOf],
  ["a stream", (bytes) => Readable.from(cut(bytes, [1, 777, 20000]))],
]) {
  describe(`a reader of ${name}`, () => {
    test("reads within a chunk, or in full, in the order of the calls", async (t) => {
      const reader = await opened(t, sourceOf(packed));
      const reads = await Promise.all([reader.read(10), reader.read(20000), reader.read(25000, { full: true })]);
      assert.deepEqual(reads, [plain.subarray(0, 10), plain.subarray(10, 10000), plain.subarray(10000, 35000)]);
      assert.deepEqual([reader.position, reader.available], [35000, 5000]);
      reader.discardBuffered();
      assert.deepEqual(await reader.read(1e9, { full: true }), plain.subarray(40000));
      assert.equal(await reader.read(), null);
    });

    test("skips whole chunks without decoding them", async (t) => {
      const spoilt = Buffer.from(packed).fill(0xff, 7, 100);
      await assert.rejects((await opened(t, sourceOf(spoilt))).read(), { code: "ERR_CORRUPT", offset: 7 });
      const reader = await opened(t, sourceOf(spoilt));
      assert.equal(await reader.skip(123456), 123456);
      assert.deepEqual(await reader.read(5), plain.subarray(123456, 123461));
      assert.equal(await reader.skip(1e9), plain.length - 123461);
    });

    test("notices a cut while skipping, each time", async (t) => {
      const reader = await opened(t, sourceOf(packed.subarray(0, -1)));
      await assert.rejects(reader.skip(1e9), { code: "ERR_TRUNCATED", offset: packed.length - 10005 });
      await assert.rejects(reader.read(), { code: "ERR_TRUNCATED", offset: packed.length - 10005 });
    });

    test("pipes the rest to either kind of sink, and leaves that open", async (t) => {
      for (const wrap of [(sink) => sink, Writable.toWeb]) {
        const reader = await opened(t, sourceOf(packed));
        const sink = new PassThrough();
        const received = buffer(sink);
        await reader.skip(15);
        assert.equal(await reader.pipeTo(wrap(sink)), plain.length - 15);
        sink.end("!");
        assert.ok((await received).equals(Buffer.concat([plain.subarray(15), Buffer.from("!")])));
      }
    });

    test("starts at a chunk in the middle", async (t) => {
      const reader = await opened(t, sourceOf(Buffer.concat([noise(1000), packed])), { start: 1000 });
      assert.ok((await buffer(reader)).equals(plain));
    });
  });
}

test("a file can be read at any position, in any order", async (t) => {
  const reader = await opened(t, fileOf(Buffer.concat([packed, Buffer.of(0)])));
  const positions = fc.oneof(
    fc.nat(plain.length + 20000),
    fc.nat(81).map((chunk) => chunk * 10000),
  );
  const property = fc.asyncProperty(positions, fc.integer({ min: 1, max: 25000 }), async (position, length) => {
    assert.equal(await reader.seek(position), Math.min(position, plain.length));
    const expected = position < plain.length ? plain.subarray(position, position + length) : null;
    assert.deepEqual(await reader.read(length, { full: true }), expected);
  });
  await fc.assert(property, { seed: 6, numRuns: 200 });
});

test("a stream cannot go back, and its failure never passes for the end", async (t) => {
  async function* failing() {
    yield compressSync(Buffer.from("abc"));
    throw new Error("the source failed");
  }
  const reader = await opened(t, failing());
  assert.equal(String(await reader.read(2)), "ab");
  await assert.rejects(reader.seek(0), /RangeError: cannot seek back/);
  await assert.rejects(reader.skip(-1), /RangeError: length/);
  assert.equal(String(await reader.read()), "c");
  for (let attempt = 0; attempt < 2; attempt++) await assert.rejects(reader.read(), /the source failed/);
});

test("closing closes the source, read or not, and may be repeated", async () => {
  const file = await open(fileOf(packed));
  const reader = await openReader(file);
  await reader.read(1);
  await Promise.all([reader.close(), reader.close()]);
  assert.deepEqual([file.fd, reader.available], [-1, 0]);
  await assert.rejects(reader.read(), /is closed/);

  const stream = new PassThrough();
  await (await openReader(stream)).close();
  assert.ok(stream.destroyed);
});

test("closing ends a read that waits on a silent stream", async () => {
  const reader = await openReader(new PassThrough());
  const refused = assert.rejects(reader.read(), /is closed/);
  await setImmediate();
  await reader.close();
  await refused;
});
