import { stringifyJson } from "../../json/json.js";
import { Bookmark } from "./bookmark.js";
import type { Evaluator } from "./evaluator.js";
import { toRow } from "./metrics.js";
import { Outages } from "./outages.js";
import { messagesFor } from "./socket.js";
import type { LiveMetricOptions, MetricRow, Time } from "./types.js";

export async function* liveMetric(
  evaluator: Evaluator,
  expression: string,
  options: LiveMetricOptions & { start: Time },
): AsyncGenerator<MetricRow, void> {
  const { step, top, other, tz, weekStart, delay, signal } = options;
  const bookmark = new Bookmark(options.start);
  const outages = new Outages(options);
  for (;;) {
    try {
      const request = {
        expression,
        start: bookmark.resume(),
        "total-start": options.start,
        step,
        top,
        other,
        tz,
        "week-start": weekStart,
        delay,
      };
      for await (const message of messagesFor(evaluator, "/1.0/metric/get", request, () => outages.end(), signal)) {
        const row = toRow(message);
        if (!bookmark.isNew(row.time, stringifyJson(row.group ?? null))) continue;
        outages.end();
        yield row;
      }
    } catch (error) {
      await outages.waitToRetry(error);
    }
  }
}
