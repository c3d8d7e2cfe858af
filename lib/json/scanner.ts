import { type ErrorCode, InputError } from "../base/errors.js";

const [QUOTE, BACKSLASH, MINUS, PLUS, DOT, ZERO, NINE, LOWER_E, UPPER_E] = new TextEncoder().encode('"\\-+.09eE');
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = new TextEncoder().encode("{}[]");
export const SAFE_DIGITS = 15;

/** A fault at a place in JSON text. `describe` gets words such as " at line 1, column 5". */
export class JsonError extends InputError {
  readonly line: number;
  readonly column: number;
  /** The message for a caller that counts lines in another way. */
  readonly unplaced: string;

  constructor(code: ErrorCode, text: string, position: number, describe: (place: string) => string, relation = "at") {
    let line = 1;
    let lineStart = 0;
    for (let at = text.indexOf("\n"); at >= 0 && at < position; at = text.indexOf("\n", at + 1)) {
      line++;
      lineStart = at + 1;
    }
    const column = position - lineStart + 1;
    super(code, describe(` ${relation} line ${line}, column ${column}`));
    this.line = line;
    this.column = column;
    this.unplaced = describe("");
  }
}

export function syntaxError(text: string, position: number, cause: string, relation?: "after"): JsonError {
  // Cube's senders expect the message to start with "SyntaxError".
  const describe = (place: string): string => `${place && "SyntaxError: "}invalid JSON${place}: ${cause}`;
  return new JsonError("invalid_json", text, position, describe, relation);
}

/** Where the string that opens here closes, or else the end of the text. */
export function closingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

/**
 * Finds where JSON values end, and what JSON.parse would get wrong or allocate for without bound:
 * long integers, numbers past a double's range and deep nesting. The syntax is left to JSON.parse.
 */
export class JsonScanner {
  position = 0;
  /** Start and end of each integer passed so far that a double can't hold. */
  readonly longIntegers: [number, number][] = [];

  constructor(readonly text: string) {}

  /** Moves to the next character that isn't white space and returns it, or "" at the end. */
  skipSpace(): string {
    for (; ; this.position++) {
      const next = this.text.charAt(this.position);
      if (next !== " " && next !== "\n" && next !== "\r" && next !== "\t") return next;
    }
  }

  skipValue(maxDepth: number): void {
    const { text, position: start } = this;
    const first = text.charCodeAt(start);
    if (first === OPEN_BRACE || first === OPEN_BRACKET) this.position = this.containerEnd(start, maxDepth);
    else if (first === QUOTE) this.position = this.stringEnd(start);
    else if (first === MINUS || (first >= ZERO && first <= NINE)) this.position = this.numberEnd(start);
    else {
      const word = ["true", "false", "null"].find((literal) => text.startsWith(literal, start));
      const found = start < text.length ? JSON.stringify(text.slice(start, start + 20)) : "the end";
      if (!word) throw syntaxError(text, start, `expected a value, found ${found}`);
      this.position += word.length;
    }
  }

  private containerEnd(start: number, maxDepth: number): number {
    const { text } = this;
    let depth = 0;
    for (let at = start; at < text.length; ) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) at = this.stringEnd(at);
      else if (code === MINUS || (code >= ZERO && code <= NINE)) at = this.numberEnd(at);
      else {
        at++;
        if (code === OPEN_BRACE || code === OPEN_BRACKET) {
          if (++depth > maxDepth) {
            throw new JsonError(
              "too_deep",
              text,
              at - 1,
              (place) => `nesting too deep: the JSON${place} passes max-nesting`,
            );
          }
        } else if ((code === CLOSE_BRACE || code === CLOSE_BRACKET) && --depth === 0) return at;
      }
    }
    throw syntaxError(text, start, "the text ends inside the value that starts here");
  }

  private stringEnd(start: number): number {
    const { text } = this;
    const closing = closingQuote(text, start);
    if (closing < text.length) return closing + 1;
    throw syntaxError(text, start, "the text ends inside the string that starts here");
  }

  private numberEnd(start: number): number {
    const { text } = this;
    let end = start + 1;
    let whole = true;
    let exponent = false;
    for (; ; end++) {
      const code = text.charCodeAt(end);
      if (code >= ZERO && code <= NINE) continue;
      if (code === LOWER_E || code === UPPER_E) exponent = true;
      else if (code !== DOT && code !== PLUS && code !== MINUS) break;
      whole = false;
    }
    if (exponent || end - start > SAFE_DIGITS) {
      const value = Number(text.slice(start, end));
      if (Math.abs(value) === Number.POSITIVE_INFINITY) {
        throw new JsonError(
          "invalid_json",
          text,
          start,
          (place) => `invalid number: the one${place} is past 1.8e308; send it as a string`,
        );
      }
      if (whole && !Number.isSafeInteger(value)) this.longIntegers.push([start, end]);
    }
    return end;
  }
}
