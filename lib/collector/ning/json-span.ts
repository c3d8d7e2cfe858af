import { closingQuote, SAFE_DIGITS } from "../../json/scanner.js";

const [QUOTE, COMMA, COLON, SPACE, ZERO, NINE, LOWER_E] = Buffer.from('",: 09e');
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from("{}[]");
const [UPPER_N, UPPER_I] = Buffer.from("NI");
const TRACKED_LEVELS = 256;

export interface Span {
  /** After the object, or where it turned out to be broken. */
  end: number;
  closed: boolean;
  depth: number;
  /** Some number may be more than a double can hold, or be NaN or Infinity. */
  wideNumbers: boolean;
}

/**
 * Finds the end of the object that starts here. Unlike JsonScanner it is for text that may be broken and goes on:
 * it stops at the first sign that the object was cut off, so that the events after it are not taken for its members.
 */
export function objectSpan(text: string, start: number): Span {
  const open: number[] = [];
  const span = { end: start, closed: false, depth: 0, wideNumbers: false };
  let last = COLON;
  let digits = 0;
  let at = start;
  for (; at < text.length && !span.closed && open.length <= TRACKED_LEVELS; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE) continue;
    if (code === CLOSE_BRACE || code === CLOSE_BRACKET) {
      if (open.pop() !== (code === CLOSE_BRACE ? OPEN_BRACE : OPEN_BRACKET)) break;
      span.closed = open.length === 0;
    } else if (last === QUOTE && code !== COLON && code !== COMMA) break;
    else if (code === QUOTE) at = closingQuote(text, at);
    else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      const valueIsDue = open.at(-1) === OPEN_BRACKET ? last === COMMA || last === OPEN_BRACKET : last === COLON;
      if (!valueIsDue) break;
      span.depth = Math.max(span.depth, open.push(code));
    } else if (digits >= SAFE_DIGITS || (digits > 0 && (code | 0x20) === LOWER_E)) span.wideNumbers = true;
    else if (code === UPPER_N || code === UPPER_I) span.wideNumbers = true;
    digits = code >= ZERO && code <= NINE ? digits + 1 : 0;
    last = code;
  }
  span.end = Math.min(at, text.length);
  return span;
}
