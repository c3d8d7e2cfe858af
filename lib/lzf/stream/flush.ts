import { finished, type Writable } from "node:stream";
import type { Coder, Encoder } from "./coder.js";

type Callback = (error?: Error | null) => void;

export interface FlushOptions {
  /** Whether `flush` ends the pending chunk, as it does by default. Without, chunks stay large. */
  finishBlockOnFlush?: boolean;
}

export interface Flushable {
  /** Calls back once the earlier writes are through, having ended the pending chunk unless that is turned off. */
  flush(callback?: Callback): void;
  /** Ends the pending chunk, so that a reader can decode all that was written before. */
  finishBlock(callback?: Callback): void;
}

// Empty writes, known by their identity, keep a flush in its place among the data.
const FINISH_BLOCK = Buffer.alloc(0);
const NOTHING = Buffer.alloc(0);

/** Adds `flush` and `finishBlock` to the stream that `open` builds around the encoder. */
export function flushable<Stream extends Writable>(
  encoder: Encoder,
  { finishBlockOnFlush = true }: FlushOptions,
  open: (coder: Coder) => Stream,
): Stream & Flushable {
  const stream = open({
    write: (bytes) => (bytes === FINISH_BLOCK ? encoder.finishBlock() : encoder.write(bytes)),
    end: () => encoder.end(),
    close: () => encoder.close?.(),
  });
  const sending = (marker: Buffer) => (callback?: Callback) => {
    if (!stream.writableEnded) stream.write(marker, callback);
    else if (callback) finished(stream, { readable: false }, callback);
  };
  return Object.assign(stream, {
    flush: sending(finishBlockOnFlush ? FINISH_BLOCK : NOTHING),
    finishBlock: sending(FINISH_BLOCK),
  });
}
