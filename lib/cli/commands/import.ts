import { type Command, InvalidArgumentError, Option } from "commander";
import { isTypeName, toTypeName } from "../../event/type-name.js";
import type { ImportOptions } from "../import/options.js";
import { withRemote } from "../remote.js";

const HELP = `
It reads JSON arrays, JSON Lines, CSV and TSV: plain, gzip or LZF. It stops at the first invalid record, and running it
again, after an interruption or with that record mended, stores nothing twice. Any other edit to a file that was
imported doubles the events around it on the next run, unless they have ids.

Examples:
  cuboid import events.jsonl.gz
  cuboid import orders.csv --type order --time placed --tz Europe/Berlin --id number --dry-run
  cuboid import archive/`;

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function importCommand(cuboid: Command): void {
  const command = withRemote(cuboid.command("import"), "collector", "1m")
    .description("send the events or records of files, folders or standard input")
    .argument("[file...]", "files or folders; - or none for standard input")
    .option("--type <type>", "take plain records, as the data of events of this type", parseType)
    .option("--time <field>", "the time's field; twice for a date and a time of day (default: time)", repeated)
    .option(
      "--time-format <format>",
      'day-first, month-first, seconds, milliseconds, microseconds, nanoseconds, excel, or such as "dd.MM.yyyy HH:mm"',
    )
    .option("--tz <zone>", "the zone of times without an offset (default: UTC)")
    .option("--id <field>", "the id's field; a later record replaces an earlier one of the same id")
    .addOption(new Option("--format <format>", "if the content doesn't show it").choices(["json", "csv"]))
    .option("--encoding <name>", "of text without a byte-order mark (default: utf-8)", parseEncoding)
    .option("--separator <character>", "between cells, if it is not a comma, semicolon, tab or bar", parseSeparator)
    .addOption(new Option("--decimal <mark>", "if the numbers don't show it").choices(["point", "comma"]))
    .option("--text <column>", "keep this column as text; may be repeated", repeated)
    .option("--skip-invalid", "report invalid records, and go on")
    .option("--key <name>", "count the input as new, even if it was imported under another key or none")
    .option("--dry-run", "print the events, and send nothing")
    .addHelpText("after", HELP)
    .action(async (files: string[], options: ImportOptions) => {
      if (!files.length && process.stdin.isTTY) command.help({ error: true });
      await (await import("../import/run.js")).runImport(files.length ? files : ["-"], options);
    });
}

function parseType(text: string): string {
  if (isTypeName(text)) return text;
  throw new InvalidArgumentError(`A type matches [a-z_][a-zA-Z0-9_]*, as ${toTypeName(text)} does.`);
}

function parseEncoding(text: string): string {
  try {
    return new TextDecoder(text).encoding;
  } catch {
    throw new InvalidArgumentError("Give a name such as windows-1252, macintosh, shift_jis, gbk or utf-16le.");
  }
}

function parseSeparator(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (/^[^"\r\n]$/u.test(text)) return text;
  throw new InvalidArgumentError('Give one character, or "tab".');
}
