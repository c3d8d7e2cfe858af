/** Copy what you need into constants of your own: V8 folds those, and loads an imported one at each use. */
export const BYTE = {
  QUOTE: 0x22,
  BACKSLASH: 0x5c,
  COMMA: 0x2c,
  COLON: 0x3a,
  MINUS: 0x2d,
  DOT: 0x2e,
  ZERO: 0x30,
  NINE: 0x39,
  OPEN_BRACE: 0x7b,
  CLOSE_BRACE: 0x7d,
  OPEN_BRACKET: 0x5b,
  CLOSE_BRACKET: 0x5d,
} as const;

const { QUOTE, BACKSLASH, COMMA, COLON, MINUS, ZERO, NINE, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET } =
  BYTE;
const [TRUE, FALSE, NULL] = ["true", "false", "null"].map((word) => Buffer.from(word));
const SHORT_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
const NUMBER_BYTES = new Set(Buffer.from("-+.eE0123456789"));
const PLAIN_DIGITS = 15;

/** A place in UTF-8 JSON. Its methods check the syntax, but only say whether it is sound: error messages come from JSON.parse. */
export class JsonBytes {
  at = 0;
  /** Set on passing white space, or a number that may be out of range. */
  untidy = false;

  readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Passes white space, and returns the byte after it, or undefined at the end. */
  peek(): number {
    let byte = this.bytes[this.at];
    while (byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09) {
      this.untidy = true;
      byte = this.bytes[++this.at];
    }
    return byte;
  }

  take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  /** Passes these very bytes, if they come next. */
  takeAll(expected: Buffer): boolean {
    const { bytes, at } = this;
    for (let index = 0; index < expected.length; index++) if (bytes[at + index] !== expected[index]) return false;
    this.at += expected.length;
    return true;
  }

  /** Passes a string of printable ASCII without escapes, if one comes next. */
  takeAscii(): string | undefined {
    const { bytes } = this;
    if (this.peek() !== QUOTE) return undefined;
    const start = this.at + 1;
    let end = start;
    while (bytes[end] >= 0x20 && bytes[end] < 0x80 && bytes[end] !== QUOTE && bytes[end] !== BACKSLASH) end++;
    if (bytes[end] !== QUOTE) return undefined;
    this.at = end + 1;
    return bytes.toString("latin1", start, end);
  }

  /** Returns undefined if none of the three comes next. */
  takeWord(): boolean | null | undefined {
    if (this.takeAll(FALSE)) return false;
    if (this.takeAll(TRUE)) return true;
    return this.takeAll(NULL) ? null : undefined;
  }

  /** Passes a value that nests no deeper than `levels`. */
  skipValue(levels: number): boolean {
    const first = this.peek();
    if (first === QUOTE) return this.skipString();
    if (first === MINUS || (first >= ZERO && first <= NINE)) return this.skipNumber();
    if (first !== OPEN_BRACE && first !== OPEN_BRACKET) return this.takeWord() !== undefined;
    if (levels === 0) return false;
    const close = first === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET;
    this.at++;
    if (this.take(close)) return true;
    do {
      if (first === OPEN_BRACE && !(this.peek() === QUOTE && this.skipString() && this.take(COLON))) return false;
      if (!this.skipValue(levels - 1)) return false;
    } while (this.take(COMMA));
    return this.take(close);
  }

  skipString(): boolean {
    const { bytes } = this;
    for (let at = this.at + 1; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte > QUOTE && byte !== BACKSLASH) continue;
      if (byte === QUOTE) {
        this.at = at + 1;
        return true;
      }
      if (byte < 0x20) return false;
      if (byte !== BACKSLASH || SHORT_ESCAPES.has(bytes[++at])) continue;
      if (!/^u[0-9a-fA-F]{4}/.test(bytes.toString("latin1", at, at + 5))) return false;
    }
    return false;
  }

  private skipNumber(): boolean {
    const { bytes, at: start } = this;
    while (bytes[this.at] >= ZERO && bytes[this.at] <= NINE) this.at++;
    const digits = this.at - start;
    if (!NUMBER_BYTES.has(bytes[this.at]) && digits <= PLAIN_DIGITS) return digits === 1 || bytes[start] !== ZERO;
    while (NUMBER_BYTES.has(bytes[this.at])) this.at++;
    const text = bytes.toString("latin1", start, this.at);
    if (!Number.isFinite(Number(text))) this.untidy = true;
    return NUMBER.test(text);
  }
}

/** A piece of JSON that has been parsed once, and is recognised by its bytes when it comes again. */
export class Repetition {
  private start = 0;
  private length = 0;

  constructor(private readonly json: JsonBytes) {}

  note(start: number, end: number): void {
    this.start = start;
    this.length = end - start;
  }

  /** Passes it, if it comes next. It is compared a word at a time, so one of under four bytes never does. */
  take(): boolean {
    const { json, start, length } = this;
    const { view, at } = json;
    const last = length - 4;
    if (last < 0 || at + length > json.bytes.length) return false;
    for (let offset = 0; offset < last; offset += 4)
      if (view.getInt32(at + offset, true) !== view.getInt32(start + offset, true)) return false;
    if (view.getInt32(at + last, true) !== view.getInt32(start + last, true)) return false;
    json.at = at + length;
    return true;
  }
}
