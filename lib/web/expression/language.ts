// The evaluator's own parser, so that the page and the server never disagree about an expression.
import { QueryError } from "../../query/errors.js";
import { parseEvents, parseMetric } from "../../query/language/parse.js";

export { parseEvents, parseMetric, parsePath } from "../../query/language/parse.js";
export * from "../../query/language/print.js";
export * from "../../query/language/syntax.js";

export type Language = "metric" | "events";

export interface Mistake {
  message: string;
  position: number;
  expected: string[];
}

export function attempt<Tree>(parse: (text: string) => Tree, text: string): { tree?: Tree; mistake?: Mistake } {
  try {
    return { tree: parse(text) };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    return { mistake: error.details as unknown as Mistake };
  }
}

export const mistakeIn = (language: Language, text: string): Mistake | undefined =>
  attempt<unknown>(language === "metric" ? parseMetric : parseEvents, text).mistake;
