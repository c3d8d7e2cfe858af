import { parseTime, TimeError } from "../event/time.js";
import { excerpt } from "../json/json.js";
import { Evaluator } from "./query/evaluator.js";
import { linesInOrder, readPage, toEvent } from "./query/events.js";
import { arrivingEvents, liveEvents } from "./query/live-events.js";
import { liveMetric } from "./query/live-metric.js";
import { readMetric } from "./query/metrics.js";
import {
  type CallOptions,
  type LiveOptions,
  type QueryClient,
  QueryClientError,
  type QueryClientOptions,
  type Time,
} from "./query/types.js";

export type { Json } from "../json/value.js";
export type {
  CompareOptions,
  Comparison,
  EventPage,
  FoundEvent,
  LiveEventOptions,
  LiveMetricOptions,
  LiveOptions,
  MetricOptions,
  MetricRow,
  PageOptions,
  RangeOptions,
} from "./query/types.js";
export { type QueryClient, QueryClientError, type QueryClientOptions };

const DEFAULT_DELAY_MS = 5000;

/** Asks an evaluator for metrics and events. Only a live stream holds a connection, so there is nothing to close. */
export function queryClient(url: string, options: QueryClientOptions = {}): QueryClient {
  const evaluator = new Evaluator(url, options);

  const types = ({ signal }: CallOptions = {}) => evaluator.json<string[]>("/1.0/types", { signal });

  /** The first request sets the clock, and is not repeated, so a wrong address or token shows at once. */
  async function begin({ start = "now", delay = DEFAULT_DELAY_MS, signal }: LiveOptions) {
    if (!(delay >= 0 && Number.isFinite(delay))) throw new RangeError("delay must be a number from 0");
    await types({ signal });
    return { start: evaluator.clock.pin(start), delay };
  }

  return {
    types,
    metric: (expression, options = {}) => readMetric(evaluator, expression, options),
    page: (expression, options = {}) => readPage(evaluator, expression, options),
    async *events(expression, options = {}) {
      for await (const line of linesInOrder(evaluator, expression, options)) yield toEvent(line);
    },
    compare(expression, { start, stop, tz, baseline, baselineStart, baselineStop, signal, onNotice } = {}) {
      const against = { baseline, "baseline-start": baselineStart, "baseline-stop": baselineStop };
      return evaluator.json("/1.0/compare", { expression, start, stop, tz, ...against, signal, onNotice });
    },
    async *liveEvents(expression, options = {}) {
      const { start, delay } = await begin(options);
      if (options.late) yield* arrivingEvents(evaluator, expression, options);
      else yield* liveEvents(evaluator, expression, { ...options, start: dateOf(start), delay });
    },
    async *liveMetric(expression, options = {}) {
      yield* liveMetric(evaluator, expression, { ...options, ...(await begin(options)) });
    },
  };
}

function dateOf(start: Time): Date {
  try {
    return new Date(parseTime(start instanceof Date ? start.toJSON() : start));
  } catch (error) {
    if (!(error instanceof TimeError)) throw error;
    throw new QueryClientError("refused", `invalid start: ${excerpt(start)} ${error.message} (or such as -6h)`);
  }
}
