export interface StompFrame {
  command: string;
  headers: Map<string, string>;
  body: Buffer;
}

const ESCAPES: Record<string, string> = { "\\": "\\\\", "\r": "\\r", "\n": "\\n", ":": "\\c" };
const UNESCAPES: Record<string, string> = { "\\": "\\", r: "\r", n: "\n", c: ":" };
// For the sake of STOMP 1.0, these two are never escaped.
const UNESCAPED_FRAMES = ["CONNECT", "CONNECTED"];
const [NUL, CR, LF] = Buffer.from("\0\r\n");
const END = Buffer.of(NUL);

/** A STOMP 1.2 frame. A body that may hold a NUL needs a content-length among the headers. */
export function encodeFrame(
  command: string,
  headers: Record<string, string | number | undefined>,
  body?: Buffer,
): Buffer {
  const escapes = !UNESCAPED_FRAMES.includes(command);
  let head = `${command}\n`;
  for (const [name, value] of Object.entries(headers)) {
    if (value === undefined) continue;
    const text = escapes ? String(value).replace(/[\\\r\n:]/g, (special) => ESCAPES[special]) : String(value);
    if (/[\r\n\0]/.test(text)) throw new Error(`STOMP can't carry the control character in the ${name}`);
    head += `${name}:${text}\n`;
  }
  return Buffer.concat([Buffer.from(`${head}\n`), ...(body ? [body] : []), END]);
}

/** Cuts a stream into frames, and skips the heartbeats between them. */
export class StompParser {
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly maxFrameBytes: number) {}

  *push(chunk: Buffer): Generator<StompFrame> {
    this.held = this.held.length ? Buffer.concat([this.held, chunk]) : chunk;
    for (let frame = this.next(); frame; frame = this.next()) yield frame;
    if (this.held.length > this.maxFrameBytes) throw new Error(`a STOMP frame passes ${this.maxFrameBytes} bytes`);
  }

  private next(): StompFrame | undefined {
    let start = 0;
    while (this.held[start] === LF || this.held[start] === CR) start++;
    const held = this.held.subarray(start);
    this.held = held;
    if (!/^[A-Z]*(?:[\r\n]|$)/.test(held.toString("latin1", 0, 16)))
      throw new Error("the answer is not STOMP; is this the broker's STOMP port?");
    const firstNul = held.indexOf(NUL);
    if (firstNul < 0) return undefined;
    const blankLine = /\r?\n\r?\n/.exec(held.toString("latin1", 0, firstNul));
    if (!blankLine) throw new Error("a STOMP frame ends within its headers");

    const [command, ...lines] = held.toString("utf8", 0, blankLine.index).split(/\r?\n/);
    const headers = headersOf(lines, !UNESCAPED_FRAMES.includes(command));
    const bodyStart = blankLine.index + blankLine[0].length;
    const length = headers.get("content-length") ?? "";
    const end = /^\d+$/.test(length) ? bodyStart + Number(length) : firstNul;
    if (end >= held.length) return undefined;
    if (held[end] !== NUL) throw new Error("a STOMP frame doesn't end where its content-length says");
    this.held = held.subarray(end + 1);
    return { command, headers, body: held.subarray(bodyStart, end) };
  }
}

/** Of a header that is repeated, the first counts. */
function headersOf(lines: readonly string[], escaped: boolean): Map<string, string> {
  const plain = (text: string): string =>
    escaped ? text.replace(/\\([\\rnc])/g, (_, letter) => UNESCAPES[letter]) : text;
  const headers = new Map<string, string>();
  for (const line of lines.toReversed()) {
    const colon = line.indexOf(":");
    if (colon > 0) headers.set(plain(line.slice(0, colon)), plain(line.slice(colon + 1)));
  }
  return headers;
}
