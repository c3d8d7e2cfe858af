export type CompressionErrorCode =
  "ERR_BAD_SIGNATURE" | "ERR_CORRUPT" | "ERR_OUTPUT_LIMIT" | "ERR_TRAILING_DATA" | "ERR_TRUNCATED";

/** A fault in the data, as opposed to a bad argument or a failure of I/O. */
export class CompressionError extends Error {
  override readonly name: string = "CompressionError";
  readonly code: CompressionErrorCode;
  /** Where in the input the fault lies, in bytes from its start. */
  readonly offset: number;

  constructor(code: CompressionErrorCode, problem: string, offset: number, options?: ErrorOptions) {
    super(`${problem} (at input byte ${offset})`, options);
    this.code = code;
    this.offset = offset;
  }
}

export class LzfError extends CompressionError {
  override readonly name: string = "LzfError";
}

export class GzipError extends CompressionError {
  override readonly name: string = "GzipError";
}

export const overLimit = (limit: number): string => `the output would pass the limit of ${limit} bytes`;
