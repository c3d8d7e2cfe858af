import { type Command, InvalidArgumentError, Option } from "commander";
import type { DemoOptions } from "../demo/run.js";
import { withRemote } from "../remote.js";

const MOST_DAYS = 3650;
const HELP = `
It writes the types request, order, signup, error, system, otel_span and otel_log, and saves a board and an alert rule.
A second run replaces its events, and doubles none.

Examples:
  cuboid demo
  cuboid demo --days 7 --no-live`;

export function demoCommand(cuboid: Command): void {
  withRemote(cuboid.command("demo"), "collector", "1m")
    .description("fill the store with made-up events, and keep them coming")
    .option("--days <count>", "how far back they go", parseDays, 3)
    .option("--no-live", "stop once the past is filled")
    .addOption(
      new Option("--evaluator-url <url>", "where to save the board and the rule (default: beside the collector)").env(
        "CUBOID_EVALUATOR_URL",
      ),
    )
    .addHelpText("after", HELP)
    .action(async (options: DemoOptions) => (await import("../demo/run.js")).runDemo(options));
}

function parseDays(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) <= MOST_DAYS) return Number(text);
  throw new InvalidArgumentError(`Give a number from 0 to ${MOST_DAYS}.`);
}
