import { QueryError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { type Expectation, SyntaxError as ParseError, parse } from "./parser.js";
import { type EventExpression, type Metric, type Path, pathText } from "./syntax.js";

export const parseMetric = (text: string): Metric =>
  parsing(text, () => parse(text, { startRule: "MetricQuery", maxTerms: LIMITS.terms }));

export const parseEvents = (text: string): EventExpression =>
  parsing(text, () => parse(text, { startRule: "EventQuery", maxTerms: LIMITS.terms }));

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

function parsing<Tree>(text: string, read: () => Tree): Tree {
  if (text.length > LIMITS.expressionLength)
    throw mistake(`an expression holds at most ${LIMITS.expressionLength} characters`, LIMITS.expressionLength);
  checkNesting(text);
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const position = error.location.start.offset;
    if (!error.expected) throw mistake(error.message, position);
    const expected = [...new Set(error.expected.map(describe))].sort();
    const found = position < text.length ? JSON.stringify(text.slice(position, position + 12)) : "the end";
    throw mistake(`expected ${expected.join(" or ")} but found ${found}`, position, expected);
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

function describe(expectation: Expectation): string {
  if (expectation.type === "literal") return JSON.stringify(expectation.text);
  return expectation.type === "other" ? expectation.description : "the end";
}

function mistake(message: string, position: number, expected: string[] = []): QueryError {
  return new QueryError("invalid_expression", "invalid expression", `at position ${position}: ${message}`, {
    position,
    expected,
  });
}
