import { isAscii, isUtf8 } from "node:buffer";
import { InputError } from "../base/errors.js";

const BYTE_ORDER_MARKS = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;
// Text that starts in ASCII, as JSON does, shows a wide encoding by where its zero bytes are.
const ZERO_PATTERNS = [
  [/^000x/, "utf-32be"],
  [/^x000/, "utf-32le"],
  [/^0x/, "utf-16be"],
  [/^x0/, "utf-16le"],
] as const;

/** The encoding that the first bytes show, if they show one, and the length of their byte-order mark. */
export function detectEncoding(bytes: Buffer): { encoding?: string; markLength: number } {
  if (bytes[0] > 0 && bytes[0] < 0x80 && bytes[1] > 0) return { markLength: 0 };
  const start = bytes.toString("hex", 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return { encoding: marked[1], markLength: marked[0].length / 2 };
  const zeros = Array.from(bytes.subarray(0, 4), (byte) => (byte ? "x" : "0")).join("");
  return { encoding: ZERO_PATTERNS.find(([pattern]) => pattern.test(zeros))?.[1], markLength: 0 };
}

/** Decodes by the bytes' own mark, else by the declared charset, else as UTF-8. Bad bytes are refused, never replaced. */
export function decodeText(marked: Buffer, charset?: string): string {
  const detected = detectEncoding(marked);
  const bytes = detected.markLength ? marked.subarray(detected.markLength) : marked;
  const encoding = detected.encoding ?? charset?.toLowerCase() ?? "utf-8";
  if (/^(utf-?8|(us-)?ascii)$/.test(encoding)) return decodeUtf8(bytes);
  if (encoding.startsWith("utf-32")) return decodeUtf32(bytes, encoding);

  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new InputError(
      "invalid_text",
      `invalid text: the charset ${JSON.stringify(encoding)} is unknown; send UTF-8`,
    );
  }
  try {
    // Without `stream`, some releases of Node read windows-1252 as Latin-1, and lose € and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new InputError("invalid_text", `invalid text: the bytes are not valid ${encoding}`);
  }
}

function decodeUtf8(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString("latin1");
  const text = bytes.toString();
  if (isUtf8(bytes)) return text;
  const mended = Buffer.from(text);
  const offset = bytes.findIndex((byte, at) => byte !== mended[at]);
  const place = offset < 0 ? "at the end" : `near byte ${offset}`;
  throw new InputError(
    "invalid_text",
    `invalid text: the bytes ${place} are not valid UTF-8; send UTF-8, or declare the charset`,
  );
}

function decodeUtf32(bytes: Buffer, encoding: string): string {
  const refusal = new InputError("invalid_text", `invalid text: the bytes are not valid ${encoding}`);
  if (bytes.length % 4) throw refusal;
  const utf16 = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = encoding === "utf-32le" ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) throw refusal;
    length += utf16.write(String.fromCodePoint(point), length, "utf16le");
  }
  return utf16.toString("utf16le", 0, length);
}
