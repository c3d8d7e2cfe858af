/**
 * The inner loops of the codec, which work between the INPUT and OUTPUT areas of a memory of their own.
 * Wide copies may therefore overshoot freely: only the counted bytes are ever copied out.
 */
export interface Kernel {
  readonly memory: Uint8Array;
  /** Encodes `length` bytes, at most MAX_CHUNK, as a raw block and returns its length. Earlier calls have no effect. */
  encode(length: number): number;
  /**
   * Decodes a raw block of `length` bytes behind the `history` bytes that are at OUTPUT already.
   * Returns the number of bytes added, or -1 if the block is corrupt or holds more than `room`, at most MAX_CHUNK.
   */
  decode(length: number, history: number, room: number): number;
}
