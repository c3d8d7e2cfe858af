import assert from "node:assert/strict";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Duplex, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { finished, pipeline } from "node:stream/promises";
import { describe, test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import { gunzipSync, gzipSync } from "node:zlib";
import * as lzf from "cuboid/lzf";
import fc from "fast-check";
import {
  cut,
  engines,
  hex,
  lines,
  noise,
  outcomeOf,
  pieceSizes,
  plainBytes,
  temporaryFolder,
  through,
} from "./support.js";

const folder = temporaryFolder();
const plain = lines(200000);
const large = Buffer.alloc(9e6, Buffer.concat([plain, noise(70000)]));
const call = (stream, method) => promisify(stream[method])();

test("streams give the bytes of the one-shot calls, however the input is cut", async () => {
  const chunkSizes = fc.integer({ min: 1, max: 2000 });
  const options = fc.record({ chunkSize: chunkSizes, engine: fc.constantFrom(...engines) });
  const property = fc.asyncProperty(plainBytes, pieceSizes, options, async (plain, sizes, options) => {
    const packed = await through(cut(plain, sizes), lzf.createCompress(options));
    assert.deepEqual(packed, lzf.compressSync(plain, options));
    assert.deepEqual(await through(cut(packed, sizes), lzf.createDecompress(options)), plain);
  });
  await fc.assert(property, { seed: 5, numRuns: 100 });
});

for (const [name, compressor, pack] of [
  ["LZF", lzf.createCompress, lzf.compressSync],
  ["parallel LZF", lzf.createParallelCompress, lzf.compressSync],
  ["gzip", lzf.createGzipCompress, gzipSync],
]) {
  describe(name, () => {
    test("a flush lets the far end read all that was written", async () => {
      const stream = compressor();
      const far = stream.pipe(lzf.createAutoDecompress())[Symbol.asyncIterator]();
      for (const message of ["first", "second"]) {
        stream.write(message);
        await call(stream, "flush");
        assert.equal(String((await far.next()).value), message);
      }
      stream.end();
      await call(stream, "flush");
      assert.ok((await far.next()).done);
    });

    test("works between web streams", async () => {
      const output = Readable.toWeb(Readable.from(cut(plain, [5000])))
        .pipeThrough(Duplex.toWeb(compressor()))
        .pipeThrough(Duplex.toWeb(lzf.createAutoDecompress()));
      assert.deepEqual(await buffer(output), plain);
    });

    test("the caller may reuse its buffer once a write has called back", async () => {
      const stream = compressor();
      const output = buffer(stream.pipe(lzf.createAutoDecompress()));
      const reused = Buffer.alloc(10000);
      for (const piece of cut(plain, [10000])) await new Promise((done) => stream.write(reused.fill(piece), done));
      stream.end();
      assert.deepEqual(await output, plain);
    });

    test("one write that expands enormously waits for its reader", async () => {
      const stream = lzf.createAutoDecompress().end(pack(Buffer.alloc(2e7)));
      await once(stream, "readable");
      for (let turn = 0; turn < 20; turn++) await setImmediate();
      assert.ok(stream.readableLength < 200000);
      assert.equal((await buffer(stream)).length, 2e7);
    });

    test("the auto-detecting stream takes single bytes, caps the output and notices a cut", async () => {
      const packed = pack(lines(1000));
      const decode = (input, maxOutputLength) =>
        through(cut(input, [1]), lzf.createAutoDecompress({ maxOutputLength }));
      assert.deepEqual(await decode(packed, 1000), lines(1000));
      await assert.rejects(decode(packed, 999), { code: "ERR_OUTPUT_LIMIT" });
      await assert.rejects(decode(packed.subarray(0, -1)), { code: "ERR_TRUNCATED" });
    });
  });
}

test("without finishBlockOnFlush only finishBlock ends a chunk, and none is ever empty", async () => {
  const stream = lzf.createCompress({ finishBlockOnFlush: false });
  stream.write("a");
  await call(stream, "flush");
  stream.write("b");
  stream.finishBlock();
  stream.finishBlock();
  assert.deepEqual(await buffer(stream.end("c")), hex("5a56 00 0002 6162 5a56 00 0001 63"));
});

test("the auto-detecting stream takes no input as empty, and refuses other formats", async () => {
  assert.deepEqual(await through([], lzf.createAutoDecompress()), hex(""));
  for (const start of ["7b7d", "1f00", "5a00"]) {
    await assert.rejects(through([hex(start)], lzf.createAutoDecompress()), { code: "ERR_BAD_SIGNATURE", offset: 0 });
  }
});

describe("gzip", () => {
  const packed = gzipSync(plain);
  const gunzip = (...pieces) => through(pieces, lzf.createGzipDecompress());

  test("writes standard gzip at the level asked for", async () => {
    const fast = await through([plain], lzf.createGzipCompress({ level: 1 }));
    assert.deepEqual(gunzipSync(fast), plain);
    assert.ok(fast.length > packed.length);
    assert.deepEqual(gunzipSync(await through([], lzf.createGzipCompress())), hex(""));
  });

  test("reads joined members and zero padding, but nothing behind that", async () => {
    assert.deepEqual(await gunzip(packed, packed, hex("0000"), hex("00")), Buffer.concat([plain, plain]));
    const expected = { name: "GzipError", code: "ERR_TRAILING_DATA", offset: packed.length + 1 };
    assert.deepEqual(await outcomeOf(() => gunzip(Buffer.concat([packed, hex("0041")]))), expected);
    assert.deepEqual(await outcomeOf(() => gunzip(packed, hex("00"), hex("41"))), expected);
  });

  test("verifies the checksum and the length", async () => {
    for (const back of [1, 8]) {
      const spoilt = Buffer.from(packed);
      spoilt[spoilt.length - back] ^= 1;
      await assert.rejects(gunzip(spoilt), { name: "GzipError", code: "ERR_CORRUPT" });
    }
  });
});

describe("parallel compression", () => {
  test("gives the bytes of one thread, in order", async () => {
    for (const options of [{ threads: 2 }, { threads: 3, chunkSize: 1000, engine: "js" }]) {
      const packed = await through(cut(large, [70001, 3e6]), lzf.createParallelCompress(options));
      assert.ok(packed.equals(lzf.compressSync(large, options)));
    }
  });

  test("a reader that stalls holds back the source, and its error ends the workers", async () => {
    const exits = [];
    const watch = (worker) => exits.push(once(worker, "exit"));
    process.on("worker", watch);
    let sent = 0;
    function* endless() {
      for (; ; sent += plain.length) yield plain;
    }
    const run = pipeline(endless, lzf.createParallelCompress({ threads: 3 }), async (source) => {
      await once(source, "readable");
      for (let turn = 0; turn < 1000; turn++) await setImmediate();
      throw new Error("the sink failed");
    });
    await assert.rejects(run, /the sink failed/);
    process.off("worker", watch);
    assert.ok(sent < 32e6);
    assert.equal((await Promise.all(exits)).length, 2);
  });

  test("a worker that dies fails the stream", async () => {
    process.once("worker", (worker) => worker.terminate());
    await assert.rejects(through([large], lzf.createParallelCompress({ threads: 2 })), /thread ended/);
  });
});

describe("files", () => {
  test("are written, flushed, appended to and read, by path or descriptor", async () => {
    const path = join(folder, "log.lzf");
    const first = lzf.createWriteStream(path);
    first.write("head");
    await call(first, "flush");
    assert.equal(String(lzf.decompressSync(readFileSync(path))), "head");
    await finished(first.end());
    await pipeline([plain], lzf.createWriteStream(path, { flags: "a" }));
    const fd = openSync(path, "a");
    await pipeline(["tail"], lzf.createWriteStream("", { fd, autoClose: false }));
    closeSync(fd);
    assert.equal(String(await buffer(lzf.createReadStream(path))), `head${plain}tail`);
    assert.equal(String(await buffer(lzf.createReadStream("", { fd: openSync(path) }))), `head${plain}tail`);
  });

  test("a failure of I/O is told from bad data", async () => {
    const missing = join(folder, "no", "such.lzf");
    await assert.rejects(buffer(lzf.createReadStream(missing)), { code: "ENOENT" });
    await assert.rejects(pipeline([plain], lzf.createWriteStream(missing)), { code: "ENOENT" });
    writeFileSync(join(folder, "plain"), plain);
    await assert.rejects(buffer(lzf.createReadStream(join(folder, "plain"))), lzf.LzfError);
  });
});
