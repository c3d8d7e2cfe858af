import type { Command } from "commander";
import type { Health } from "../../collector/health.js";
import type { SinkReport } from "../../collector/sinks/pump.js";
import { CommandError, EXIT } from "../exit.js";
import { jsonLine } from "../output.js";
import { call, type RemoteOptions, withRemote } from "../remote.js";
import { formatBytes, printTable } from "../table.js";

type Options = RemoteOptions & { json?: boolean; all?: boolean };

interface Listing {
  total: { entries: number };
  entries: {
    id: string;
    time: string;
    reason: string;
    sink?: string;
    source?: string;
    type?: string;
    count?: number;
  }[];
}

const SINK_ACTIONS = {
  pause: "hold a sink's events in the spool, until it is resumed or the collector restarts",
  resume: "let a paused sink go on",
  flush: "deliver a sink's whole backlog now, even if it is paused",
};

/** `status`, `sink` and `quarantine`, over a collector's admin routes. */
export function operateCommands(cuboid: Command): void {
  const remote = (parent: Command, usage: string, summary: string): Command =>
    withRemote(parent.command(usage).description(summary), "collector");
  const example = (line: string): string => `\nExample:\n  cuboid ${line}`;

  remote(cuboid, "status", "show a collector's health; exits with 3 if it can't take events")
    .option("--json", "print the report as JSON")
    .addHelpText("after", example("status --url http://127.0.0.1:1080"))
    .action(showStatus);

  const sink = cuboid.command("sink").description("pause, resume or flush one of a collector's sinks");
  sink.addHelpText("after", example("sink pause mongo"));
  for (const [action, summary] of Object.entries(SINK_ACTIONS)) {
    remote(sink, `${action} <name>`, summary).action(async (name: string, options: Options) => {
      const path = `/admin/sinks/${encodeURIComponent(name)}/${action}`;
      const report = await call<SinkReport>({ ...options, repeatable: true }, "POST", path);
      console.log(`${name} is ${report.state}, with a backlog of ${formatBytes(report.backlogBytes)}`);
    });
  }

  const quarantine = cuboid
    .command("quarantine")
    .description("see, retry or drop what a collector could not deliver or read");
  quarantine.addHelpText("after", example("quarantine retry --all"));
  remote(quarantine, "list", "list the entries, oldest first")
    .option("--json", "print them as JSON")
    .action(listQuarantine);
  remote(quarantine, "show <id>", "print an entry's events or input, as JSON").action(
    async (id: string, options: Options) => {
      console.log(jsonLine(await call(options, "GET", `/admin/quarantine/${encodeURIComponent(id)}`)));
    },
  );
  remote(quarantine, "retry [ids...]", "hand entries to their sink again")
    .option("--all", "every entry")
    .action(async (ids: string[], options: Options) => {
      console.log(`events handed back to their sink: ${await forEntries(ids, options, "POST", "/retry")}`);
    });
  remote(quarantine, "drop [ids...]", "delete entries for good")
    .option("--all", "every entry")
    .action(async (ids: string[], options: Options) => {
      console.log(`entries dropped: ${await forEntries(ids, options, "DELETE", "")}`);
    });
}

async function showStatus(options: Options): Promise<void> {
  const health = await call<Health>(options, "GET", "/admin/status");
  if (health.status === "unavailable") process.exitCode = EXIT.unavailable;
  if (options.json) return console.log(jsonLine(health));
  const { events, spool, quarantine } = health;
  printTable([
    ["status", [health.status, ...health.problems].join("; ")],
    [
      "events",
      `${events.accepted} accepted, ${events.refused} refused, ${events.dropped} dropped in ${health.uptimeSeconds} s`,
    ],
    [
      "spool",
      `${formatBytes(spool.backlogBytes)} of ${formatBytes(spool.maxBytes)}, ${spool.damagedRecords} damaged records`,
    ],
    ["quarantine", `${quarantine.entries} entries, ${quarantine.events} events`],
  ]);
  console.log();
  printTable([
    ["SINK", "STATE", "BACKLOG", "AGE", "WRITTEN", "REFUSED", "DROPPED", "ERRORS"],
    ...Object.entries(health.sinks).map(([name, sink]) => [
      name,
      sink.state,
      formatBytes(sink.backlogBytes),
      `${Math.round(sink.backlogAgeSeconds)} s`,
      sink.written,
      sink.refused,
      sink.dropped ?? 0,
      sink.errors,
    ]),
  ]);
}

async function listQuarantine(options: Options): Promise<void> {
  const listing = await call<Listing>(options, "GET", "/admin/quarantine");
  const { entries, total } = listing;
  if (options.json) return console.log(jsonLine(listing));
  if (entries.length === 0) return console.log("quarantine is empty");
  printTable([
    ["ID", "TIME", "FROM", "TYPE", "EVENTS", "REASON"],
    ...entries.map(({ id, time, sink, source, type = "-", count = "-", reason }) => [
      id,
      time,
      sink ?? source,
      type,
      count,
      reason,
    ]),
  ]);
  if (total.entries > entries.length) console.log(`and ${total.entries - entries.length} newer entries`);
}

async function forEntries(ids: string[], options: Options, method: string, action: string): Promise<number> {
  if (ids.length > 0 === Boolean(options.all))
    throw new CommandError("give either the ids of entries or --all", EXIT.usage);
  let total = 0;
  for (const id of options.all ? ["all"] : ids) {
    const reply = await call<Record<string, number>>(
      options,
      method,
      `/admin/quarantine/${encodeURIComponent(id)}${action}`,
    );
    total += reply.retried ?? reply.dropped;
  }
  return total;
}
