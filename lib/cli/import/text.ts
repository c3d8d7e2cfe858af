import { decodeText, detectEncoding } from "../../json/text.js";
import { InputFault, peek, through, upTo } from "./records.js";

const UTF32_MARKS: Record<string, Buffer> = {
  "utf-32le": Buffer.from("fffe0000", "hex"),
  "utf-32be": Buffer.from("0000feff", "hex"),
};

export const LONGEST_LINE = 2 ** 25;

export const lineBreaksIn = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

/** Decodes by the bytes' own mark, else as `declared`, else as UTF-8. Bad bytes are refused, never replaced. */
export async function* textOf(bytes: AsyncIterable<Buffer>, declared = "utf-8"): AsyncGenerator<string> {
  const [head, pieces] = await peek(bytes, upTo(4));
  const encoding = detectEncoding(Buffer.concat(head)).encoding ?? declared;
  const decode = UTF32_MARKS[encoding] ? utf32Decoder(UTF32_MARKS[encoding]) : decoderFor(encoding);
  let line = 1;
  let last = "";
  const decoded = (piece?: Buffer): string => {
    try {
      const text = decode(piece);
      line += lineBreaksIn(text) - Number(last === "\r" && text[0] === "\n");
      last = text.at(-1) ?? last;
      return text;
    } catch {
      const remedy = "name its encoding with --encoding, such as windows-1252 for a Western spreadsheet's";
      const before = piece && encoding === "utf-8" ? validStartOf(piece) : "";
      throw new InputFault(`the text is not valid ${encoding}; ${remedy}`, line + lineBreaksIn(before));
    }
  };
  yield* through(pieces, decoded);
}

/** Cuts text into lines. It holds the last until its end comes. */
export class LineCutter {
  private held = "";
  private endedInReturn = false;

  cut(piece?: string): string[] {
    if (piece === undefined) return this.held ? [this.held] : [];
    const text = this.endedInReturn && piece[0] === "\n" ? piece.slice(1) : piece;
    if (piece) this.endedInReturn = piece.endsWith("\r");
    const lines = text.split(/\r\n?|\n/);
    lines[0] = this.held + lines[0];
    this.held = lines.pop() as string;
    if (this.held.length > LONGEST_LINE) throw new InputFault("a line is over 32 MiB");
    return lines;
  }
}

/** The first character may be the end of one that the piece before began. */
const validStartOf = (piece: Buffer): string =>
  piece
    .toString()
    .replace(/^\uFFFD{1,3}/, "")
    .split("\uFFFD", 1)[0];

function decoderFor(encoding: string): (piece?: Buffer) => string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (piece) => decoder.decode(piece, { stream: piece !== undefined });
}

function utf32Decoder(mark: Buffer): (piece?: Buffer) => string {
  let rest: Buffer = Buffer.alloc(0);
  return (piece) => {
    const bytes = piece ? Buffer.concat([rest, piece]) : rest;
    const whole = piece ? bytes.length - (bytes.length % 4) : bytes.length;
    rest = bytes.subarray(whole);
    return decodeText(Buffer.concat([mark, bytes.subarray(0, whole)]));
  };
}
