import { type Command, Option } from "commander";
import { END_OF_TIME } from "../../query/time/ranges.js";
import type { CompareCommandOptions } from "../ask/compare.js";
import type { ExportOptions } from "../ask/export.js";
import type { QueryOptions } from "../ask/query.js";
import type { TailOptions } from "../ask/tail.js";
import { parseCount, parseMilliseconds, withRemote } from "../remote.js";

// It outlasts the evaluator's own query-timeout, whose message says more.
const QUERY_TIMEOUT = "150s";
const ALL_TIME = { start: "0000-01-01T00:00:00Z", stop: END_OF_TIME };

const QUERY_HELP = `
Without --start, it gives the newest 72 buckets or 100 events.

Examples:
  cuboid query 'avg(request(ms)).by(host)' --start -6h --step 5m
  cuboid query 'sum(order(total))' --start -1w --step 1d --tz Europe/Berlin --format json
  cuboid query 'request(path, ms).ge(status, 500)' --start -1d > failures.csv`;

const COMPARE_HELP = `
Examples:
  cuboid compare 'request.gt(ms, 300)' --start -1h
  cuboid compare request --start -1h --baseline-start -25h --baseline-stop -24h`;

const TAIL_HELP = `
Examples:
  cuboid tail 'request(path).ge(status,500)'
  cuboid tail 'error(*)' --start -1h
  cuboid tail 'count(request).by(host)' --step 10s`;

const EXPORT_HELP = `
Examples:
  cuboid export --output events.jsonl.gz
  cuboid export order 'request.ge(status, 500)' --start -1d > yesterday.jsonl`;

export function askCommands(cuboid: Command): void {
  withRemote(cuboid.command("query"), "evaluator", QUERY_TIMEOUT)
    .description("print a metric, or the events that an expression finds")
    .argument("<expression>", "a metric or an event expression")
    .option("--start <time>", "from this time on, such as -6h or 2026-01-05")
    .option("--stop <time>", "before this time (default: now)")
    .option("--step <width>", "a bucket's width, such as 10s, 1h or 1mo, or all for one value (default: 5m)")
    .option("--tz <zone>", "the zone of days, and of times without an offset (default: UTC)")
    .option("--top <count>", "only the largest groups", parseCount)
    .option("--other", "with --top, one more series for all the other groups")
    .option("--week-start <day>", "the day on which weeks start (default: monday)")
    .option("--sort <field>", "the events with the least of a field, or as -ms the greatest")
    .option("--limit <count>", "only the newest buckets or events", parseCount)
    .addOption(
      new Option("--format <format>", "a table on a terminal, and otherwise CSV").choices([
        "table",
        "csv",
        "json",
        "jsonl",
      ]),
    )
    .addHelpText("after", QUERY_HELP)
    .action(async (expression: string, options: QueryOptions) =>
      (await import("../ask/query.js")).runQuery(expression, options),
    );

  withRemote(cuboid.command("compare"), "evaluator", QUERY_TIMEOUT)
    .description("show what is different about the events that an expression finds")
    .argument("<expression>", "an event expression")
    .option("--start <time>", "from this time on (default: the first event)")
    .option("--stop <time>", "before this time (default: now)")
    .option("--baseline <expression>", "the events to set them against (default: the type's others)")
    .option("--baseline-start <time>", "where the baseline starts (default: --start)")
    .option("--baseline-stop <time>", "where it stops (default: --stop)")
    .option("--tz <zone>", "the zone of times without an offset (default: UTC)")
    .option("--limit <count>", "how many fields the table shows", parseCount, 10)
    .option("--json", "print JSON")
    .addHelpText("after", COMPARE_HELP)
    .action(async (expression: string, options: CompareCommandOptions) =>
      (await import("../ask/compare.js")).runCompare(expression, options),
    );

  withRemote(cuboid.command("tail"), "evaluator", "5m")
    .description("print events, or a metric's buckets, as they come")
    .argument("<expression>", "an event or a metric expression")
    .option("--start <time>", "begin in the past, such as -10m (default: now)")
    .option("--step <width>", "a bucket's width (default: 10s)")
    .addOption(
      new Option("--delay <duration>", "how long a bucket waits for late events")
        .argParser(parseMilliseconds)
        .default(5000, "5s"),
    )
    .option("--limit <count>", "stop after this many events or rows", parseCount)
    .addOption(
      new Option("--format <format>", "a table on a terminal, and otherwise JSON Lines").choices([
        "table",
        "csv",
        "jsonl",
      ]),
    )
    .addHelpText("after", TAIL_HELP)
    .action(async (expression: string, options: TailOptions) =>
      (await import("../ask/tail.js")).runTail(expression, options),
    );

  withRemote(cuboid.command("export"), "evaluator", QUERY_TIMEOUT)
    .description("write events as JSON Lines, which import takes back exactly")
    .argument("[expression...]", "types or event expressions (default: all types)")
    .addOption(new Option("--start <time>", "from this time on").default(ALL_TIME.start, "the first event"))
    .addOption(new Option("--stop <time>", "before this time").default(ALL_TIME.stop, "past the last event"))
    .option("--tz <zone>", "the zone of a start or stop without an offset (default: UTC)")
    .option("-o, --output <file>", "in place of standard output; a name in .csv gives CSV, and .gz or .lzf compresses")
    .addHelpText("after", EXPORT_HELP)
    .action(async (expressions: string[], options: ExportOptions) =>
      (await import("../ask/export.js")).runExport(expressions, options),
    );
}
