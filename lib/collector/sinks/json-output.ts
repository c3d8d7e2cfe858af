const [QUOTE, BACKSLASH, MINUS, DOT, ZERO, SPACE] = Buffer.from('"\\-.0 ');
const HEX_DIGITS = Buffer.from("0123456789abcdef");
const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, code) =>
  JSON.stringify(String.fromCharCode(code)).slice(1, -1),
);

/** A growing buffer of JSON. Only `raw` makes room for itself; the rest write into what `reserve` left. */
export class JsonOutput {
  length = 0;
  protected bytes = Buffer.allocUnsafe(2 ** 16);
  /** How much `reserve` leaves free. */
  protected room = 0;

  /** Hands over what was written, and starts anew. */
  take(): Buffer {
    const written = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return written;
  }

  raw(json: Buffer): void {
    this.reserve(json.length);
    this.bytes.set(json, this.length);
    this.length += json.length;
  }

  ascii(text: string): void {
    const { bytes, length } = this;
    for (let index = 0; index < text.length; index++) bytes[length + index] = text.charCodeAt(index);
    this.length += text.length;
  }

  /** A whole number below 2^31, with zeros before it to fill the width. */
  digits(value: number, width: number): void {
    let left = value | 0;
    for (let at = this.length + width - 1; at >= this.length; at--) {
      const rest = (left / 10) | 0;
      this.bytes[at] = ZERO + left - rest * 10;
      left = rest;
    }
    this.length += width;
  }

  protected string(source: Buffer, start: number, end: number): void {
    const { bytes } = this;
    let { length } = this;
    bytes[length++] = QUOTE;
    for (let at = start; at < end; at++) {
      const byte = source[at];
      if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) bytes[length++] = byte;
      else length += bytes.write(ESCAPES[byte], length, "latin1");
    }
    bytes[length++] = QUOTE;
    this.length = length;
  }

  protected hex(source: Buffer, start: number, end: number): number {
    const { bytes } = this;
    let { length } = this;
    bytes[length++] = QUOTE;
    for (let at = start; at < end; at++) {
      bytes[length++] = HEX_DIGITS[source[at] >> 4];
      bytes[length++] = HEX_DIGITS[source[at] & 15];
    }
    bytes[length++] = QUOTE;
    this.length = length;
    return end;
  }

  protected integer(value: number): void {
    if (value === -(2 ** 31)) return void this.ascii(String(value));
    if (value < 0) this.bytes[this.length++] = MINUS;
    const size = Math.abs(value);
    let width = 1;
    for (let power = 10; power <= size; power *= 10) width++;
    this.digits(size, width);
  }

  protected double(value: number): void {
    // Most measurements have few decimals, which needs no search for the shortest spelling.
    const thousandths = Math.round(value * 1000);
    if (value > 0 && value < 2e6 && thousandths / 1000 === value) {
      this.integer(Math.floor(value));
      this.bytes[this.length++] = DOT;
      this.digits(thousandths % 1000, 3);
      while (this.bytes[this.length - 1] === ZERO) this.length--;
    } else if (Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      // Written out in full, it would be read back as an exact integer.
      this.ascii(value.toExponential());
    } else this.ascii(Object.is(value, -0) ? "-0" : String(value));
  }

  protected reserve(count: number): void {
    const needed = this.length + count + this.room;
    if (needed <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}
