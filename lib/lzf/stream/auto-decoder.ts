import { CompressionError } from "../errors.js";
import { END_MARKER, SIGNATURE } from "../framing.js";
import type { DecompressOptions } from "../options.js";
import type { Coder, Output } from "./coder.js";
import { GzipDecoder } from "./gzip.js";
import { LzfDecoder } from "./lzf-decoder.js";

const GZIP_FIRST_BYTE = 0x1f;

/** The first byte tells gzip from LZF, and the chosen decoder checks the second. No input at all is valid LZF. */
export class AutoDecoder implements Coder {
  readonly #options: DecompressOptions;
  #decoder: Coder;
  #chosen = false;

  constructor(options: DecompressOptions) {
    this.#options = options;
    this.#decoder = new LzfDecoder(options);
  }

  write(bytes: Uint8Array): Output {
    if (!this.#chosen && bytes.length > 0) {
      this.#chosen = true;
      if (bytes[0] === GZIP_FIRST_BYTE) this.#decoder = new GzipDecoder(this.#options);
      else if (bytes[0] !== SIGNATURE[0] && bytes[0] !== END_MARKER) {
        throw new CompressionError("ERR_BAD_SIGNATURE", "neither LZF nor gzip data", 0);
      }
    }
    return this.#decoder.write(bytes);
  }

  end(): Output {
    return this.#decoder.end();
  }

  close(): void {
    this.#decoder.close?.();
  }
}
