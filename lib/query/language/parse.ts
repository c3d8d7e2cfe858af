import { parseDuration } from "../../base/duration.js";
import { nearest } from "../../base/nearest.js";
import { QueryError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { type Expectation, SyntaxError as ParseError, parse } from "./parser.js";
import { EACH, type EventExpression, type Metric, type Path, pathText } from "./syntax.js";

const OPTIONS = { maxTerms: LIMITS.terms, each: EACH, parseDuration };

const IN_WORDS: Record<string, string> = {
  type: "an event type (which starts with a small letter)",
  field: "a field",
  index: "a position",
  number: "a number",
  string: "text in quotes",
  duration: "a length of time (such as 1w)",
  character: "more text",
};

/** What other query languages call our functions. */
const SYNONYMS: [RegExp, string][] = [
  [/^(mean|average)$/, "avg"],
  [/^(p\d+|quantile|perc)$/, "percentile"],
  [/^(uniq|unique|cardinality|count_?distinct)$/, "distinct"],
  [/^(total)$/, "sum"],
  [/^(minimum)$/, "min"],
  [/^(maximum)$/, "max"],
  [/^(latest|newest)$/, "last"],
  [/^(earliest|oldest)$/, "first"],
  [/^(delta|diff|derivative)$/, "increase"],
  [/^(cumsum|running_?total)$/, "cumulative"],
  [/^(shift|timeshift|lag)$/, "offset"],
  [/^(group|group_?by|per)$/, "by"],
  [/^(is|equals?|where|filter)$/, "eq"],
  [/^(gte)$/, "ge"],
  [/^(lte)$/, "le"],
  [/^(neq)$/, "ne"],
  [/^(regexp?|match(es)?)$/, "re"],
  [/^(like|includes|search)$/, "contains"],
];

export const parseMetric = (text: string): Metric =>
  parsing(text, (some) => parse(some, { startRule: "MetricQuery", ...OPTIONS }));

export const parseEvents = (text: string): EventExpression =>
  parsing(text, (some) => parse(some, { startRule: "EventQuery", ...OPTIONS }));

/** Reads one field, spelled as in an expression. */
export function parsePath(text: string): Path {
  try {
    const { members, filters } = parseEvents(`any(${text})`);
    if (members !== "all" && members.length === 1 && filters.length === 0) return members[0];
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
  }
  throw new QueryError(
    "invalid_parameter",
    "invalid field",
    `write a field as in an expression: path, user.id or ${pathText(["a-b"])}`,
  );
}

function parsing<Tree>(text: string, read: (text: string) => Tree): Tree {
  if (text.length > LIMITS.expressionLength)
    throw mistake(`an expression holds at most ${LIMITS.expressionLength} characters`, LIMITS.expressionLength);
  checkNesting(text);
  try {
    return read(text);
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const position = error.location.start.offset;
    if (!error.expected) throw mistake(error.message, position);
    const expected = [...new Set((expectedAt(position, text, read) ?? error.expected).map(describe))].sort();
    const found = position < text.length ? JSON.stringify(text.slice(position, position + 12)) : "the end";
    const advice = adviceFor(text.slice(position), expected);
    throw mistake(`expected ${inWords(expected)} but found ${found}${advice}`, position, expected);
  }
}

/** The parser recurses, so depth is checked before it runs. */
function checkNesting(text: string): void {
  let depth = 0;
  let quote = "";
  for (let position = 0; position < text.length; position++) {
    const character = text[position];
    if (quote) {
      if (character === "\\") position++;
      else if (character === quote) quote = "";
    } else if (character === '"' || character === "'") quote = character;
    else if (character === ")" || character === "]") depth--;
    else if ((character === "(" || character === "[") && ++depth > LIMITS.nesting)
      throw mistake(`brackets nest at most ${LIMITS.nesting} deep`, position);
  }
}

/** A word that starts like a function hides that function from the parser's list, and a character that never fits doesn't. */
function expectedAt(position: number, text: string, read: (text: string) => unknown): Expectation[] | undefined {
  try {
    if (/[a-z]/.test(text[position] ?? "")) read(`${text.slice(0, position)}#`);
  } catch (error) {
    if (error instanceof ParseError && error.location.start.offset === position) return error.expected ?? undefined;
  }
  return undefined;
}

function describe(expectation: Expectation): string {
  if (expectation.type === "literal") return JSON.stringify(expectation.text);
  return expectation.type === "other" ? expectation.description : "the end";
}

const functionsAmong = (expected: string[]): string[] =>
  expected.flatMap((token) => /^"(?!true|false|null)([a-z]{2,})"$/.exec(token)?.[1] ?? []);

function inWords(expected: string[]): string {
  const functions = functionsAmong(expected);
  const family = functions.includes("count")
    ? "a function (such as count, sum or avg)"
    : functions.length > 2 && "a filter (such as eq, gt or contains)";
  const others = expected.filter((token) => !family || !functions.includes(token.slice(1, -1)));
  const named = others.flatMap((token) => IN_WORDS[token] ?? []);
  const all = [...(family ? [family] : []), ...named, ...others.filter((token) => !IN_WORDS[token])];
  return [all.slice(0, -1).join(", "), all.at(-1)].filter(Boolean).join(" or ");
}

function adviceFor(rest: string, expected: string[]): string {
  const word = /^[a-z_]\w*/i.exec(rest)?.[0];
  if (!word) return "";
  if (expected.includes('"null"')) return `; text goes in quotes, as in "${word.slice(0, 40)}"`;
  const functions = functionsAmong(expected);
  if (functions.length === 0) return "";
  const synonym = SYNONYMS.find(([names, ours]) => names.test(word.toLowerCase()) && functions.includes(ours));
  const { name, edits } = synonym ? { name: synonym[1], edits: 0 } : nearest(word, functions);
  return edits <= Math.max(2, word.length / 2) ? `; did you mean ${name}?` : `; the choice is ${functions.join(", ")}`;
}

function mistake(message: string, position: number, expected: string[] = []): QueryError {
  return new QueryError("invalid_expression", "invalid expression", `at position ${position}: ${message}`, {
    position,
    expected,
  });
}
