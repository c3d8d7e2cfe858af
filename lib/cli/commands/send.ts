import type { Command } from "commander";
import { withRemote } from "../remote.js";
import type { SendOptions } from "../send.js";

const HELP = `
A value is JSON if it reads as JSON, and otherwise text. With - it sends each JSON value of standard input as it comes.

Examples:
  cuboid send order total=42.5 city=Lyon
  cuboid send order '{"total": 42.5}' --id A-17
  cuboid send '{"type": "order", "data": {"total": 42.5}}'
  tail -f access.jsonl | cuboid send request -`;

export function sendCommand(cuboid: Command): void {
  const send = withRemote(cuboid.command("send"), "collector", "1m")
    .description("send an event, or those that a pipe brings")
    .usage("[options] <type> [name=value... | json | -]\n       cuboid send [options] <json | ->")
    .argument("[words...]")
    .option("--time <time>", "for events that have none (default: now)")
    .option("--id <id>", "replaces an earlier event of this type and id")
    .addHelpText("after", HELP)
    .action(async (words: string[], options: SendOptions) => {
      if (!words.length && process.stdin.isTTY) send.help({ error: true });
      await (await import("../send.js")).runSend(words, options);
    });
}
