// New questions through HTTP against ClickHouse, and what building columns costs. docs/internals/query-speed.md has the method.
import { parseArgs } from "node:util";
import { startMongod } from "../ingest/rig.js";
import { startClickHouse } from "../query/clickhouse.js";
import { measureIdle } from "../query/idle.js";
import { measureRequests } from "../query/requests.js";
import { measureShapes } from "../query/shapes.js";

const options = { only: { type: "string" }, rounds: { type: "string" } };
const { values: flags } = parseArgs({ options, strict: false });
const PARTS = {
  "1m": (stores) => measureRequests(stores, 1e6, Number(flags.rounds ?? 5)),
  "10m": (stores) => measureRequests(stores, 1e7, Number(flags.rounds ?? 1)),
  shapes: measureShapes,
  idle: measureIdle,
};
const names = flags.only?.split(",") ?? Object.keys(PARTS);
if (!names.every((name) => Object.hasOwn(PARTS, name))) throw new Error(`--only takes ${Object.keys(PARTS)}`);

for (const name of names) {
  const [mongod, clickhouse] = await Promise.all([startMongod(), startClickHouse()]);
  await PARTS[name]({ mongod, clickhouse }).finally(() => Promise.all([clickhouse.stop(), mongod.stop()]));
}
