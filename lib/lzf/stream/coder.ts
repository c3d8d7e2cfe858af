/** Buffers that the receiver may keep. Nothing is worked out before it is asked for, which bounds the memory. */
export type Output = Iterable<Buffer> | AsyncIterable<Buffer>;

/**
 * One direction of one format, for input cut at any byte. Streams and push decoders are both built on it.
 * Each output is used up before the next call, and from then on the coder holds no reference to the input.
 */
export interface Coder {
  write(bytes: Uint8Array): Output;
  end(): Output;
  /** Releases threads and native memory, at any time and any number of times. */
  close?(): void;
}

export interface Encoder extends Coder {
  /** Gives out enough for a reader to decode all that was written. */
  finishBlock(): Output;
}
