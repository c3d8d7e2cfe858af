import { promisify } from "node:util";
import { constants, crc32, deflateRaw, deflateRawSync } from "node:zlib";
import { compressSync } from "../../../lzf/index.js";

/** Compresses one file piece by piece. The pieces so far, followed by `trailer`, are always a whole file. */
export interface FileEncoder {
  encode(lines: Buffer): Promise<Buffer> | Buffer;
  readonly trailer: Buffer;
}

export interface Compression {
  extension: string;
  start(): FileEncoder;
}

const NOTHING = Buffer.alloc(0);
const GZIP_HEADER = Buffer.from("1f8b08000000000000ff", "hex");
const LAST_DEFLATE_BLOCK = 0x03;
// Below this, handing the work to another thread costs more than doing it.
const WORTH_A_THREAD = 2 ** 14;
const deflateRawAside = promisify(deflateRaw);

/** Makes a single gzip member, since some readers stop after the first. */
class GzipEncoder implements FileEncoder {
  private checksum = 0;
  private size = 0;

  async encode(lines: Buffer): Promise<Buffer> {
    const chunkSize = Math.max(lines.length >> 1, constants.Z_MIN_CHUNK);
    const options = { level: 1, finishFlush: constants.Z_SYNC_FLUSH, chunkSize };
    const blocks =
      lines.length < WORTH_A_THREAD ? deflateRawSync(lines, options) : await deflateRawAside(lines, options);
    const piece = this.size ? blocks : Buffer.concat([GZIP_HEADER, blocks]);
    this.checksum = crc32(lines, this.checksum);
    this.size += lines.length;
    return piece;
  }

  get trailer(): Buffer {
    const trailer = Buffer.alloc(10);
    trailer[0] = LAST_DEFLATE_BLOCK;
    trailer.writeUInt32LE(this.checksum, 2);
    trailer.writeUInt32LE(this.size % 2 ** 32, 6);
    return trailer;
  }
}

export const COMPRESSIONS = {
  gzip: { extension: ".jsonl.gz", start: () => new GzipEncoder() },
  lzf: { extension: ".jsonl.lzf", start: () => ({ encode: (lines) => compressSync(lines), trailer: NOTHING }) },
  none: { extension: ".jsonl", start: () => ({ encode: (lines) => lines, trailer: NOTHING }) },
} satisfies Record<string, Compression>;
