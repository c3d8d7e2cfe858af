import { QueryError } from "../../query/errors.js";
import { parseEvents, parseMetric } from "../../query/language/parse.js";
import type { EventExpression, Metric } from "../../query/language/syntax.js";
import { CommandError } from "../exit.js";

type Question = { metric: Metric; events?: undefined } | { events: EventExpression; metric?: undefined };

/** What reads as both, such as `count(request)`, is a metric. */
export function parseQuestion(expression: string): Question {
  const metric = attempt(parseMetric, expression);
  if (!(metric instanceof QueryError)) return { metric };
  const events = attempt(parseEvents, expression);
  if (!(events instanceof QueryError)) return { events };
  // The reading that came further is the one that was meant.
  throw explained(Number(metric.details.position) >= Number(events.details.position) ? metric : events);
}

export function parseEventQuestion(expression: string): EventExpression {
  const events = attempt(parseEvents, expression);
  if (events instanceof QueryError) throw explained(events);
  return events;
}

const explained = ({ message, details }: QueryError): CommandError =>
  new CommandError(`${message}: ${details.message}`);

function attempt<Tree>(parse: (text: string) => Tree, expression: string): Tree | QueryError {
  try {
    return parse(expression);
  } catch (error) {
    if (error instanceof QueryError) return error;
    throw error;
  }
}
