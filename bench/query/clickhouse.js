// ClickHouse in a process of its own, on a MergeTree ordered by time with the data in one JSON column.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createWriteStream, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { pythonWith } from "../../test/support/peers.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { inBatches } from "../workload.js";

export async function startClickHouse() {
  const folder = scratchFolder();
  const script = fileURLToPath(new URL("clickhouse.py", import.meta.url));
  const child = spawn(pythonWith("chdb", ["chdb"]), [script, join(folder, "data")], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function ask(sql) {
    child.stdin.write(`${sql.replaceAll("\n", " ")}\n`);
    return JSON.parse((await replies.next()).value);
  }
  // Each question is to be timed as if it were new.
  await ask("SET use_query_condition_cache = 0, output_format_json_quote_64bit_integers = 0");
  return {
    ask,
    version: (await ask("SELECT version()")).rows[0][0],
    async insert(events) {
      const file = join(folder, "events.jsonl");
      const lineOf = ({ time, data }) => `${JSON.stringify({ t: time.replace("T", " ").slice(0, -1), d: data })}\n`;
      async function* chunks() {
        for (const batch of inBatches(events, 1000)) yield batch.map(lineOf).join("");
      }
      await pipeline(chunks(), createWriteStream(file));
      await ask(`INSERT INTO request SELECT * FROM file('${file}', JSONEachRow, 't DateTime64(3, \\'UTC\\'), d JSON')`);
      rmSync(file);
    },
    /** Makes the table anew, as one merged part. */
    async fill(events, json = "JSON") {
      await ask(`CREATE OR REPLACE TABLE request (t DateTime64(3, 'UTC'), d ${json}) ENGINE = MergeTree ORDER BY t`);
      await this.insert(events);
      await ask("OPTIMIZE TABLE request FINAL");
    },
    async stop() {
      child.stdin.end();
      await once(child, "exit");
    },
  };
}
