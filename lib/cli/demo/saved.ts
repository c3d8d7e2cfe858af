import { CommandError } from "../exit.js";
import { baseOf, call, DEFAULT_URLS, findServer, type RemoteOptions } from "../remote.js";

const FAILED = "100 * count(request.ge(status, 500)) / count(request)";
const latency = (rank: number) => ({ expression: `percentile(request(ms), ${rank})`, label: `p${rank}` });
const number = { view: "number", width: 3, compare: "1d" };

const BOARD = {
  version: 1,
  name: "Web shop",
  range: "24h",
  variables: ["host", "country"],
  charts: [
    { ...number, title: "Requests", expression: "count(request)" },
    { ...number, title: "Sales", expression: "sum(order(total))", unit: "USD" },
    { ...number, title: "Latency, 95th percentile", ...latency(95), unit: "ms" },
    { ...number, title: "Failed requests", expression: FAILED, unit: "%" },
    { title: "Requests by path", expression: "count(request).by(path)", view: "bars", top: 5 },
    { title: "Latency", ...latency(50), more: [latency(95), latency(99)], step: "15m", unit: "ms" },
    {
      title: "Sales by country",
      expression: "sum(order(total)).by(country)",
      view: "table",
      width: 4,
      top: 6,
      unit: "USD",
    },
    { title: "How latency is spread", expression: "median(request(ms))", view: "heatmap", width: 4, unit: "ms" },
    { title: "CPU by host", expression: "avg(system(cpu)).by(host)", width: 4, step: "15m", unit: "%" },
  ],
};

const RULE = {
  version: 1,
  name: "Failed requests by host",
  expression: `(${FAILED}).by(host)`,
  window: "10m",
  above: 5,
  for: "5m",
};

/** Creates the demo's board and alert rule unless they are there, and says how that went. The events need neither. */
export async function saveExamples(collector: RemoteOptions, evaluatorUrl?: string): Promise<string> {
  const beside = () => findServer("evaluator", collector);
  // A default evaluator beside another collector may well belong to another store.
  const fallback = collector.url === DEFAULT_URLS.collector ? DEFAULT_URLS.evaluator : undefined;
  const url = evaluatorUrl ?? (await beside().catch(() => fallback));
  if (!url)
    return "No evaluator answers beside the collector. For a board and an alert rule too, give --evaluator-url.";
  try {
    for (const [path, body] of Object.entries({ "/1.0/boards/demo": BOARD, "/1.0/alerts/demo": RULE }))
      await call({ ...collector, url }, "PUT", path, body, [409]);
    return `Its board is at ${baseOf({ ...collector, url })}/#/boards/demo, and its alert rule under Alerts.`;
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    return `The board and the alert rule were not saved; --evaluator-url names the evaluator. ${error.message}`;
  }
}
