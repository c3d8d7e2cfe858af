import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable, Transform } from "node:stream";
import { createBrotliDecompress, createInflate } from "node:zlib";
import { codeOf, InputError, messageOf } from "../base/errors.js";
import { excerpt, stringifyJson } from "../json/json.js";
import { decodeText } from "../json/text.js";
import { createAutoDecompress } from "../lzf/index.js";
import { BodyBudget, type Claim } from "./body-budget.js";

const DECOMPRESSORS = new Map<string, () => Transform>([
  ["gzip", createAutoDecompress],
  ["x-gzip", createAutoDecompress],
  ["lzf", createAutoDecompress],
  ["deflate", createInflate],
  ["br", createBrotliDecompress],
]);
const GZIP_MAGIC = 0x1f8b;
// A larger body is copied into one buffer as it arrives, since joining its chunks at the end would double its memory.
const COPY_AS_IT_COMES_BYTES = 8 * 2 ** 20;

type Unframe = (framed: Buffer) => [bytes: Buffer, encoding: string];

/** Reads request bodies, within a limit for each and a budget for all. */
export class BodyReader {
  private readonly budget = new BodyBudget();

  constructor(private readonly maxBytes: number) {}

  /** The body's bytes, decompressed. `unframe` is for a protocol that wraps them, and names their encoding itself. */
  async read(request: IncomingMessage, response: ServerResponse, unframe?: Unframe): Promise<Buffer> {
    // A body parser that came first has undone the encoding that was declared.
    const isParsed = request.readableEnded;
    const encoding = (!isParsed && request.headers["content-encoding"]?.toLowerCase()) || "identity";
    if (encoding !== "identity" && !DECOMPRESSORS.has(encoding)) {
      throw new InputError(
        "unknown_encoding",
        `invalid body: the Content-Encoding ${excerpt(encoding)} is unknown; use gzip, lzf or none`,
      );
    }
    const declared = Number(request.headers["content-length"] ?? 0);
    if (declared > this.maxBytes && !isParsed) throw this.tooLarge();

    const claim: Claim = { bytes: 0 };
    const { socket } = request;
    const release = (): void => {
      socket.off("close", release);
      this.budget.release(claim);
    };
    // A pipelined request's response never closes if the connection ends before its turn.
    response.once("close", release);
    socket.setMaxListeners(0).once("close", release);
    const sent = isParsed ? bodyParsedEarlier(request) : await this.collect(request, claim, declared);
    const [bytes, packing] = unframe?.(sent) ?? [sent, encoding];
    // `curl --data-binary @events.json.gz` doesn't declare it, and no format that we read starts this way.
    const looksGzipped = bytes.length > 2 && bytes.readUInt16BE(0) === GZIP_MAGIC;
    const decompressor = DECOMPRESSORS.get(packing === "identity" && looksGzipped ? "gzip" : packing)?.();
    if (!decompressor || bytes.length === 0) return bytes;
    response.once("close", () => decompressor.destroy());
    return this.collect(decompressor.end(bytes), claim)
      .catch((error) => {
        throw error instanceof InputError
          ? error
          : new InputError("invalid_body", `invalid body: it can't be decompressed (${messageOf(error)})`);
      })
      .finally(() => decompressor.destroy());
  }

  private collect(stream: Readable, claim: Claim, declared = 0): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let whole: Buffer | undefined;
      let length = 0;
      const take = (chunk: Buffer): void => {
        length += chunk.length;
        if (length > this.maxBytes) {
          // The rest flows by unread, so that the sender gets to see the answer.
          stream.off("data", take);
          chunks.length = 0;
          reject(this.tooLarge());
          return;
        }
        if (whole) chunk.copy(whole, length - chunk.length);
        else chunks.push(chunk);
        if (!whole && length > COPY_AS_IT_COMES_BYTES && declared > length) {
          whole = Buffer.allocUnsafe(declared);
          Buffer.concat(chunks.splice(0)).copy(whole);
        }
        this.budget.hold(claim, chunk.length, stream);
      };
      const end = (): void => {
        // A connection that is kept alive holds on to its last request, and through these listeners to the body.
        stream.off("data", take).off("error", fail).off("close", cutShort);
        this.budget.arrived(claim);
        resolve(whole?.subarray(0, length) ?? (chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
      };
      const cutShort = (): void => reject(new InputError("invalid_body", "invalid body: it was cut short"));
      const fail = (error: Error): void => (codeOf(error) === "ECONNRESET" ? cutShort() : reject(error));
      stream.on("data", take).on("error", fail).on("close", cutShort).once("end", end);
    });
  }

  private tooLarge(): InputError {
    return new InputError(
      "body_too_large",
      `body too large: max-body-bytes is ${this.maxBytes}, after decompression; send smaller batches`,
    );
  }
}

/** Requests whose text a body parser has decoded, and which is UTF-8 now whatever they declare. */
const decodedEarlier = new WeakSet<IncomingMessage>();

/** The charset of the bytes that `read` gave. */
export function charsetOf(request: IncomingMessage): string | undefined {
  if (decodedEarlier.has(request)) return undefined;
  return /;\s*charset="?([^\s";]+)/i.exec(request.headers["content-type"] ?? "")?.[1];
}

/** A body as text, in the charset that its request declares. */
export function bodyText(request: IncomingMessage, body: Buffer): string {
  return decodeText(body, charsetOf(request));
}

/** In a user's Express app, a body parser may have come first. */
function bodyParsedEarlier(request: IncomingMessage & { body?: unknown }): Buffer {
  const { body } = request;
  if (Buffer.isBuffer(body)) return body;
  decodedEarlier.add(request);
  return Buffer.from(typeof body === "string" ? body : (stringifyJson(body) ?? ""));
}
