import { printable } from "../../base/log.js";
import type { LiveMetricOptions } from "../../client/query.js";
import { CommandError, EXIT } from "../exit.js";
import { printLines } from "../output.js";
import { notify } from "../progress.js";
import type { RemoteOptions } from "../remote.js";
import { withClient } from "./client.js";
import { parseQuestion } from "./expression.js";
import { cellText, eventLayout, type Format, formatted, type Layout, metricLayout } from "./formats.js";

export interface TailOptions extends RemoteOptions {
  start?: string;
  step?: string;
  delay: number;
  limit?: number;
  format?: Exclude<Format, "json">;
}

export function runTail(expression: string, options: TailOptions): Promise<void> {
  const { start, step, delay, timeout, limit, format = process.stdout.isTTY ? "table" : "jsonl" } = options;
  const { metric, events } = parseQuestion(expression);
  if (events && step !== undefined)
    throw new CommandError(`--step is for a metric, such as count(${events.type})`, EXIT.usage);
  const live: LiveMetricOptions = {
    start,
    step,
    delay,
    retryFor: timeout,
    onOutage: ({ message }) => notify(`${message}; trying again`),
  };
  const show = <Item>(items: AsyncIterable<Item>, layout: Layout<Item>): Promise<void> => {
    const wanted = limit === undefined ? items : first(limit, items);
    return printLines(format === "table" ? labelled(wanted, layout) : formatted(wanted, layout, format));
  };
  return withClient(options, (client) =>
    events
      ? show(client.liveEvents(expression, { ...live, late: true }), eventLayout(events))
      : show(client.liveMetric(expression, live), metricLayout(metric)),
  );
}

async function* first<Item>(count: number, items: AsyncIterable<Item>): AsyncGenerator<Item> {
  for await (const item of items) {
    yield item;
    if (--count === 0) return;
  }
}

/** The widths of a stream's columns aren't known beforehand, and its header would scroll away. */
async function* labelled<Item>(items: AsyncIterable<Item>, { columns, cellsOf }: Layout<Item>): AsyncGenerator<string> {
  for await (const item of items) {
    const [time, ...cells] = cellsOf(item);
    const pairs = cells.flatMap((cell, at) => (cell === undefined ? [] : `${columns[at + 1]}=${cellText(cell)}`));
    yield printable([time, ...pairs].join("  "));
  }
}
