import { type Command, InvalidArgumentError, Option } from "commander";
import { isTypeName, toTypeName } from "../../event/type-name.js";
import { FORMATS, type ImportOptions } from "../import/options.js";
import { withRemote } from "../remote.js";

const HELP = `
It reads JSON, CSV, TSV, .xlsx, Parquet, BSON, access logs, logfmt, syslog and any log whose lines begin with a time:
plain, or in gzip, LZF, Zstandard or ZIP. It stops at the first invalid record. Running it again, after an interruption,
with that record mended or with lines appended, stores nothing twice. Any other edit to a file that was imported doubles
the events around it on the next run, unless they have ids.

Examples:
  cuboid import events.jsonl.gz
  cuboid import orders.csv --type order --time placed --tz Europe/Berlin --id number --dry-run
  cuboid import /var/log/nginx/access.log --type request --follow
  cuboid import archive/`;

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function importCommand(cuboid: Command): void {
  const command = withRemote(cuboid.command("import"), "collector", "1m")
    .description("send the events or records of files, folders or standard input")
    .argument("[file...]", "files or folders; - or none for standard input")
    .option("--type <type>", "take plain records, as the data of events of this type", parseType)
    .option(
      "--time <field>",
      "the time's field; twice for a date and a time of day (default: time, or a name like it)",
      repeated,
    )
    .option(
      "--time-format <format>",
      'day-first, month-first, year-first, seconds, milliseconds, microseconds, nanoseconds, excel, or such as "dd.MM.yyyy HH:mm"',
    )
    .option("--tz <zone>", "the zone of times without an offset (default: UTC)")
    .option("--id <field>", "the id's field; a later record replaces an earlier one of the same id")
    .addOption(new Option("--format <format>", "if the content doesn't show it").choices(FORMATS))
    .option("--records <path>", "the array that holds the records, in JSON that wraps them")
    .option("--columns <names>", "of a table without a header, with commas between", (names) =>
      names.split(",").map((name) => name.trim()),
    )
    .option("--sheet <name>", "of a workbook (default: the first)")
    .option("--year <year>", "of a log's first line, if its times have none", parseYear)
    .option("--encoding <name>", "of text without a byte-order mark (default: utf-8)", parseEncoding)
    .option("--separator <character>", "between cells, if it is not a comma, semicolon, tab or bar", parseSeparator)
    .addOption(new Option("--decimal <mark>", "if the numbers don't show it").choices(["point", "comma"]))
    .option("--text <column>", "keep this column as text; may be repeated", repeated)
    .option("--skip-invalid", "report invalid records, and go on")
    .option("--key <name>", "count the input as new, even if it was imported under another key or none")
    .option("--follow", "keep reading one file as it grows and is rotated")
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

function parseYear(text: string): number {
  if (/^[1-9]\d{3}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give four digits.");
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
