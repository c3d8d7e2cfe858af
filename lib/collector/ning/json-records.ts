import { isUtf8 } from "node:buffer";
import { InputError, messageOf } from "../../base/errors.js";
import { fitsLong } from "../../event/storable.js";
import { excerpt, parseJson } from "../../json/json.js";
import { closingQuote, SAFE_DIGITS } from "../../json/scanner.js";
import { decodeText, detectEncoding } from "../../json/text.js";
import type { Json } from "../../json/value.js";
import { badRecord, type Defaults, fromEnvelope, type InputRecord } from "./event.js";

// How often, at most, the text is gone over in search of the envelopes after broken ones.
const MAX_PASSES = 8;
const MAX_LONG_LENGTH = 20;

/** Envelopes alone, back to back or in an array. After a broken one, it resumes where an envelope seems to start. */
export function* jsonRecords(
  body: Buffer,
  charset: string | undefined,
  defaults: Defaults,
  maxNesting: number,
): Generator<InputRecord> {
  // Bad UTF-8 is to spoil only its own envelope, so such a body is cut up first and decoded record by record.
  const { encoding = charset ?? "utf-8", markLength } = detectEncoding(body);
  const undecoded = /^utf-?8$/i.test(encoding) && !isUtf8(body);
  const text = undecoded ? body.toString("latin1", markLength) : decodeText(body, charset);
  const filler = /[\s,[\]]*/y;
  const envelopeStart = /\{\s*"(?:eventName|payload)"\s*:|(?<=\n)\{/g;
  let searched = 0;

  for (let end = 0; ; ) {
    filler.lastIndex = end;
    filler.test(text);
    const start = filler.lastIndex;
    if (start === text.length) return;
    const span = text[start] === "{" ? objectSpan(text, start) : undefined;
    if (span?.closed) end = span.end;
    else {
      searched += (span?.end ?? start) - start;
      envelopeStart.lastIndex = searched > MAX_PASSES * text.length ? text.length : start + 1;
      end = envelopeStart.exec(text)?.index ?? text.length;
    }
    const source = text.slice(start, end);
    const original = (): Buffer => Buffer.from(`${source.trimEnd()}\n`, undecoded ? "latin1" : "utf8");

    if (!span) {
      yield badRecord(
        new InputError("invalid_json", `invalid JSON: expected an envelope, found ${excerpt(source)}`),
        "json",
        original,
      );
    } else if (span.depth > maxNesting + 1) {
      yield badRecord(new InputError("too_deep", "nesting too deep: the payload passes max-nesting"), "json", original);
    } else {
      const envelope = (): Json => parse(undecoded ? decodeText(original()) : source, span.closed && span.wideNumbers);
      yield { read: () => fromEnvelope(envelope(), defaults), format: "json", original };
    }
  }
}

function parse(source: string, wideNumbers: boolean): Json {
  if (wideNumbers) return parseJson(quoteHugeNumbers(source));
  try {
    return JSON.parse(source);
  } catch (error) {
    throw new InputError("invalid_json", `invalid JSON: ${messageOf(error)}`);
  }
}

/** Integers past 64 bits, numbers past a double's range and Python's bare NaN become text, as they do from Smile. */
function quoteHugeNumbers(source: string): string {
  const token = /"|NaN|-?Infinity|-?\d+(\.\d+)?([eE][-+]?\d+)?/g;
  let quoted = "";
  let copied = 0;
  for (let match = token.exec(source); match; match = token.exec(source)) {
    const [text, fraction, exponent] = match;
    if (text === '"') {
      token.lastIndex = closingQuote(source, match.index) + 1;
      continue;
    }
    const isInteger = !fraction && !exponent && /\d$/.test(text);
    const fits = isInteger ? text.length <= MAX_LONG_LENGTH && fitsLong(BigInt(text)) : Number.isFinite(Number(text));
    if (fits) continue;
    quoted += `${source.slice(copied, match.index)}"${text}"`;
    copied = token.lastIndex;
  }
  return quoted + source.slice(copied);
}

const [QUOTE, COMMA, COLON, SPACE, ZERO, NINE, LOWER_E] = Buffer.from('",: 09e');
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from("{}[]");
const [UPPER_N, UPPER_I] = Buffer.from("NI");
const TRACKED_LEVELS = 256;

interface Span {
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
function objectSpan(text: string, start: number): Span {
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
