import type { Field } from "../api/catalog.js";
import { jsonText } from "../api/json.js";
import { type Language, mistakeIn, REDUCER_NAMES } from "./language.js";

export interface Suggestion {
  text: string;
  kind: string;
}

/** The unfinished word before the caret, and what the grammar allows in its place. */
export interface Slot {
  start: number;
  word: string;
  expected: string[];
  type?: string;
  /** The field of the filter that the caret is in. */
  field?: string;
}

const MOST_SUGGESTIONS = 50;
const STRING = /"(?:[^"\\]|\\.)*("|\\?$)|'(?:[^'\\]|\\.)*('|\\?$)/gs;
const REDUCED_TYPE = new RegExp(`\\b(?:${REDUCER_NAMES.join("|")})\\s*\\(\\s*(\\w+)`, "g");
const FILTERED_FIELD = /\b(?:eq|ne|gt|ge|lt|le|in|nin)\s*\(\s*([^,]+?)\s*,/g;
const LENGTHS = ["1h", "1d", "1w", "1mo", "1y"];
/** For the functions whose names don't say it. */
const MEANINGS: Record<string, string> = {
  by: "a series for each value",
  bin: "groups numbers into bins",
  rate: "a metric per second",
  offset: "a metric as it was earlier",
  cumulative: "a metric's running total",
  increase: "the rises of a counter",
  first: "the oldest event's number",
  last: "the newest event's number",
  contains: "has this text, in any case",
  not: "the opposite of filters",
  re: "matches a regular expression",
  nin: "is none of these",
};

const lastMatch = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].at(-1);

/** Asks the parser what may follow, by giving it a character that never may. */
function expectedAfter(language: Language, text: string): string[] {
  const mistake = mistakeIn(language, `${text}#`);
  return mistake?.position === text.length ? mistake.expected : [];
}

function wordStart(language: Language, before: string): number {
  const string = lastMatch(before, STRING);
  if (string && !/^["']$/.test(string[1] ?? string[2])) return string.index;
  const path = before.search(/(?:[\w$.]|\[\*?\]?)*$/);
  return expectedAfter(language, before.slice(0, path)).includes("field") ? path : before.search(/[\w$]*$/);
}

export function slotAt(language: Language, before: string): Slot {
  const start = wordStart(language, before);
  const head = before.slice(0, start);
  return {
    start,
    word: before.slice(start),
    expected: expectedAfter(language, head),
    type: (language === "metric" ? lastMatch(head, REDUCED_TYPE) : /^\s*(\w+)/.exec(head))?.[1],
    field: lastMatch(head, FILTERED_FIELD)?.[1],
  };
}

function spellingsOf({ field, kinds }: Field): Suggestion[] {
  const plain = { text: field, kind: Object.keys(kinds).join(", ") };
  return kinds.array ? [plain, { text: `${field}[*]`, kind: "each element" }] : [plain];
}

export function suggestionsFor({ word, expected, field }: Slot, types: string[], fields: Field[]): Suggestion[] {
  const all: Suggestion[] = [];
  if (expected.includes("type")) all.push(...types.map((text) => ({ text, kind: "type" })));
  if (expected.includes("field")) all.push(...fields.flatMap(spellingsOf));
  if (expected.includes("duration")) all.push(...LENGTHS.map((text) => ({ text, kind: "earlier" })));
  if (expected.includes('"null"')) {
    const values = fields.find((known) => known.field === field)?.values ?? [];
    all.push(...values.map(({ value }) => ({ text: jsonText(value), kind: "value" })));
  }
  for (const name of expected.flatMap((token) => /^"(?!true|false|null)([a-z]+)"$/.exec(token)?.[1] ?? []))
    all.push({ text: `${name}(`, kind: MEANINGS[name] ?? (expected.includes('"sum"') ? "reducer" : "filter") });

  const typed = word.replace(/^["']/, "").toLowerCase();
  const at = ({ text }: Suggestion): number => text.replace(/^"/, "").toLowerCase().indexOf(typed);
  return all
    .filter((suggestion) => at(suggestion) >= 0 && suggestion.text !== word)
    .sort((a, b) => Math.sign(at(a)) - Math.sign(at(b)))
    .slice(0, MOST_SUGGESTIONS);
}
