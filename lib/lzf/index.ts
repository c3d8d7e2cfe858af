export { compress, compressBound, compressChunkIf, compressInto, compressSync } from "./compress.js";
export { decompress, decompressInto, decompressSync, uncompressedSize } from "./decompress.js";
export { CompressionError, type CompressionErrorCode, GzipError, LzfError } from "./errors.js";
export { createReadStream, createWriteStream, type FileOptions } from "./files.js";
export { defaultEngine } from "./kernel/select.js";
export type { CompressOptions, DecompressOptions, Engine, EngineOptions, LimitOptions } from "./options.js";
export type { ParallelOptions } from "./parallel/encoder.js";
export {
  type AsyncPushDecoder,
  createAutoPushDecoder,
  createGzipPushDecoder,
  createPushDecoder,
  type PushDecoder,
  type PushHandler,
  toWritable,
} from "./push.js";
export { compressRaw, decompressRaw, decompressRawInto } from "./raw.js";
export { type LzfReader, openReader, type ReaderOptions } from "./reader/reader.js";
export type { Flushable, FlushOptions } from "./stream/flush.js";
export {
  type CompressStream,
  createAutoDecompress,
  createCompress,
  createDecompress,
  createGzipCompress,
  createGzipDecompress,
  createParallelCompress,
} from "./streams.js";
