// The types of the parser that the build generates from grammar.peggy.
import type { EventExpression, Metric } from "./syntax.js";

export type Expectation =
  { type: "literal"; text: string } | { type: "other"; description: string } | { type: "end" | "any" | "class" };

declare class ParseError extends Error {
  expected: Expectation[] | null;
  location: { start: { offset: number } };
}

interface Options {
  maxTerms: number;
  each: number;
  parseDuration(text: string): unknown;
}

export { ParseError as SyntaxError };
export function parse(text: string, options: Options & { startRule: "MetricQuery" }): Metric;
export function parse(text: string, options: Options & { startRule: "EventQuery" }): EventExpression;
