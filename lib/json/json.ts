import { messageOf } from "../base/errors.js";
import { JsonScanner, syntaxError } from "./scanner.js";
import type { Json } from "./value.js";

// A long integer crosses JSON.parse and JSON.stringify as a string with this prefix, which no sender can guess.
const BIGINT_TAG = `${crypto.getRandomValues(new Uint32Array(4)).join("-")}:`;
const TAGGED_BIGINT = new RegExp(`"${BIGINT_TAG}(-?\\d+)"`, "g");
// Parsing a long array in slices lets its objects die young.
const SLICE_LENGTH = 1 << 18;

/** Parses one JSON value, keeping long integers exact. */
export function parseJson(text: string, maxDepth = 256): Json {
  const scanner = new JsonScanner(text);
  scanner.skipSpace();
  const value = parseNext(scanner, maxDepth);
  if (scanner.skipSpace()) throw syntaxError(text, scanner.position, "more follows the value");
  return value;
}

/**
 * The items of a JSON array, of JSON Lines, or of values back to back; a lone value is one item.
 * `maxDepth` counts the levels of one item.
 */
export function* parseJsonItems(text: string, maxDepth: number): Generator<Json> {
  const scanner = new JsonScanner(text);
  for (let next = scanner.skipSpace(); next; next = scanner.skipSpace()) {
    if (next === "[") yield* parseElements(scanner, maxDepth);
    else yield parseNext(scanner, maxDepth);
  }
}

/** JSON.stringify, with bigints as numbers. */
export function stringifyJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    const tagged = JSON.stringify(value, (_, item) => (typeof item === "bigint" ? BIGINT_TAG + item : item));
    return tagged.replace(TAGGED_BIGINT, "$1");
  }
}

/** A value as an error message shows it. */
export function excerpt(value: unknown, length = 60): string {
  const text = stringifyJson(typeof value === "string" ? value.slice(0, length) : value) ?? "nothing";
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

function parseNext(scanner: JsonScanner, maxDepth: number): Json {
  const start = scanner.position;
  scanner.skipValue(maxDepth);
  return parseScanned(scanner, start, scanner.position, "", "");
}

function* parseElements(scanner: JsonScanner, maxDepth: number): Generator<Json> {
  scanner.position++;
  let next = scanner.skipSpace();
  let start = scanner.position;
  while (next !== "]") {
    scanner.skipValue(maxDepth);
    const end = scanner.position;
    next = scanner.skipSpace();
    const sliceEnds = next !== "," || end - start > SLICE_LENGTH;
    if (sliceEnds) yield* parseScanned(scanner, start, end, "[", "]") as Json[];
    if (next === "]") break;
    if (next !== ",") throw syntaxError(scanner.text, scanner.position, "expected , or ] after an array element");
    scanner.position++;
    scanner.skipSpace();
    if (sliceEnds) start = scanner.position;
  }
  scanner.position++;
}

function parseScanned(scanner: JsonScanner, start: number, end: number, open: string, close: string): Json {
  const { text } = scanner;
  let value: Json;
  try {
    value = JSON.parse(open + text.slice(start, end) + close);
  } catch (error) {
    const [, cause, offset] = /^(.*?)(?: in JSON at position (\d+).*)?$/s.exec(messageOf(error)) as string[];
    if (offset) throw syntaxError(text, start + Number(offset) - open.length, cause);
    throw syntaxError(text, start, cause, "after");
  }
  if (scanner.longIntegers.length === 0) return value;

  let tagged = open;
  let copied = start;
  for (const [from, to] of scanner.longIntegers.splice(0)) {
    tagged += `${text.slice(copied, from)}"${BIGINT_TAG}${text.slice(from, to)}"`;
    copied = to;
  }
  return JSON.parse(tagged + text.slice(copied, end) + close, (_, item) =>
    typeof item === "string" && item.startsWith(BIGINT_TAG) ? BigInt(item.slice(BIGINT_TAG.length)) : item,
  );
}
