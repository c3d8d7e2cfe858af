import type { FoundEvent, QueryClient } from "../../client/query.js";
import type { EventExpression, Metric } from "../../query/language/syntax.js";
import { CommandError, EXIT } from "../exit.js";
import { printLines } from "../output.js";
import { notify } from "../progress.js";
import type { RemoteOptions } from "../remote.js";
import { printTable } from "../table.js";
import { printChart } from "./chart.js";
import { withClient } from "./client.js";
import { parseQuestion } from "./expression.js";
import { cellText, eventLayout, type Format, formatted, metricLayout } from "./formats.js";

export interface QueryOptions extends RemoteOptions {
  start?: string;
  stop?: string;
  step?: string;
  tz?: string;
  top?: number;
  other?: boolean;
  weekStart?: string;
  sort?: string;
  limit?: number;
  format?: Format;
}

type Asked = QueryOptions & { expression: string; format: Format };

const DEFAULTS = { step: "5m", buckets: 72, events: 100 };
const MOST_PER_PAGE = 10_000;
const LONGEST_CELL = 100;

export function runQuery(expression: string, options: QueryOptions): Promise<void> {
  const { metric, events } = parseQuestion(expression);
  const asked: Asked = { ...options, expression, format: options.format ?? (process.stdout.isTTY ? "table" : "csv") };
  if (events && (options.step ?? options.top ?? options.other) !== undefined)
    throw new CommandError(`--step and --top are for a metric, such as count(${events.type})`, EXIT.usage);
  if (metric && options.sort !== undefined)
    throw new CommandError("--sort is for events; a metric's groups take --top", EXIT.usage);
  return withClient(options, (client) =>
    events ? showEvents(client, events, asked) : showMetric(client, metric, asked),
  );
}

async function showMetric(client: QueryClient, metric: Metric, asked: Asked): Promise<void> {
  const { expression, format, start, stop = "now", step = DEFAULTS.step, tz, top, other, weekStart } = asked;
  const limit = asked.limit ?? (start === undefined ? DEFAULTS.buckets : undefined);
  const { rows: all, truncated } = await client.metric(expression, {
    start,
    stop,
    step,
    tz,
    top,
    other,
    weekStart,
    limit,
    onNotice: notify,
  });
  // The route gives one more where `stop` lies within a bucket.
  const first = limit === undefined ? undefined : [...new Set(all.map(({ time }) => +time))].at(-limit);
  const rows = all.filter(({ time }) => first === undefined || +time >= first);
  if (truncated && (limit ?? Number.POSITIVE_INFINITY) > MOST_PER_PAGE)
    throw new CommandError("the range has over 10,000 buckets; widen --step, narrow the range, or give a --limit");
  if (format !== "table") await printLines(formatted(rows, metricLayout(metric, other), format));
  else if (rows.length) printChart(rows);
  else notify("There is nothing in this range.");
}

async function showEvents(client: QueryClient, parsed: EventExpression, asked: Asked): Promise<void> {
  const { expression, format, start, stop, tz, sort } = asked;
  const onNotice = notify;
  const layout = eventLayout(parsed);
  if (format !== "table" && start !== undefined && asked.limit === undefined && sort === undefined)
    return printLines(formatted(client.events(expression, { start, stop, tz, onNotice }), layout, format));

  const limit = asked.limit ?? DEFAULTS.events;
  let events: FoundEvent[] = [];
  let cursor: string | undefined;
  do {
    const page = await client.page(expression, {
      start,
      stop,
      tz,
      cursor,
      sort,
      onNotice,
      limit: limit - events.length,
    });
    events = page.events.concat(events);
    cursor = page.cursor;
  } while (cursor && events.length < limit);

  if (format !== "table") await printLines(formatted(events, layout, format));
  else if (events.length) {
    const rows = [layout.columns.map((name) => name.toUpperCase()), ...events.map(layout.cellsOf)];
    const shown = events.some(({ id }) => id !== undefined) ? rows : rows.map((row) => row.toSpliced(1, 1));
    printTable(shown.map((row) => row.map((cell) => shortened(cellText(cell)))));
  } else notify("No event matches.");
  if (cursor && asked.limit === undefined) notify(`These are the newest ${limit} events; --limit gives more.`);
}

const shortened = (text: string): string => (text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL - 1)}…` : text);
