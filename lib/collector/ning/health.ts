import type { Health } from "../health.js";

interface Item {
  type: string;
  code: "OK" | "ERROR";
  message: string;
}

interface Report {
  location: string;
  size: number;
  formatVersion: "1";
  generated: string;
  items: Item[];
}

/** The health report of Ning's Collector. Its writer is our spool, its realtime queue our feed, its Hadoop our archive. */
export function ningHealth({ events, spool, sinks, status }: Health, location: string): Report {
  const { mongo, archive, feed } = sinks;
  const pairs = (facts: object): string =>
    Object.entries(facts)
      .map(([name, value]) => `${name}: ${value}`)
      .join(", ");
  const item = (type: string, failing: boolean, facts: object): Item => ({
    type: `${type}HealthCheck`,
    code: failing ? "ERROR" : "OK",
    message: pairs(facts),
  });
  const feedTypes = Object.entries(feed?.types ?? {});
  const queueSizes = feedTypes.map(([type, { enqueued, sent, dropped }]) => [type, enqueued - sent - dropped]);
  const refusing = status === "unavailable";
  const items = [
    item("Writer", refusing, {
      running: !refusing,
      "local files": `{spool|log: ${spool.backlogBytes}${refusing ? " [FULL]" : ""}}`,
      enqueued: events.accepted,
      written: mongo.written,
      dropped: events.dropped,
      errored: mongo.errors,
      ignored: events.refused,
      flushes: mongo.flushes,
    }),
    item("Realtime", feed?.state === "failing", {
      enabled: feed !== undefined,
      running: feed?.state === "ok",
      types: `[${feedTypes.map(([type]) => type).join(", ")}]`,
      "queue sizes": `{${pairs(Object.fromEntries(queueSizes))}}`,
      enqueued: feedTypes.reduce((sum, [, { enqueued }]) => sum + enqueued, 0),
      sent: feed?.written ?? 0,
      dropped: feed?.dropped ?? 0,
      errored: feed?.errors ?? 0,
      ignored: feed?.ignored ?? 0,
    }),
    item("Hadoop", archive?.state === "failing", {
      enabled: archive !== undefined,
      running: archive?.state === "ok",
      written: archive?.written ?? 0,
      files: archive?.files ?? 0,
      errored: archive?.errors ?? 0,
    }),
  ];
  return { location, size: items.length, formatVersion: "1", generated: new Date().toISOString(), items };
}
