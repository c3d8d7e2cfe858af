import { createWriteStream } from "node:fs";
import { rename, rm, stat } from "node:fs/promises";
import { PassThrough, type Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { codeOf } from "../../base/errors.js";
import type { QueryClient } from "../../client/query.js";
import { EVENT_COLUMNS } from "../../json/csv.js";
import type { Json } from "../../json/value.js";
import { createCompress } from "../../lzf/index.js";
import { counted } from "../admin.js";
import { CommandError } from "../exit.js";
import { csvLine, jsonLine, printLines } from "../output.js";
import { notify, ProgressBar } from "../progress.js";
import type { RemoteOptions } from "../remote.js";
import { withClient } from "./client.js";
import { parseEventQuestion } from "./expression.js";

export interface ExportOptions extends RemoteOptions {
  start: string;
  stop: string;
  tz?: string;
  output?: string;
}

export function runExport(expressions: string[], options: ExportOptions): Promise<void> {
  const { start, stop, tz, output } = options;
  const bar = new ProgressBar();
  const isCsv = /\.csv(?:\.gz|\.lzf)?$/i.test(output ?? "");
  let count = 0;

  async function* linesOf(client: QueryClient, types: string[]): AsyncGenerator<string> {
    const selections = expressions.length ? expressions.map(selectionOf) : types.map(selectionOf);
    const unknown = selections.find(({ type }) => !types.includes(type));
    if (unknown) throw new CommandError(`there is no type ${unknown.type}; "cuboid types" lists them`);
    if (isCsv) yield csvLine(EVENT_COLUMNS);
    for (const { type, expression } of selections) {
      for await (const { time, id, data } of client.events(expression, { start, stop, tz })) {
        yield isCsv ? csvEvent(type, time, id, data) : jsonLine({ type, time, id, data });
        if (++count % 100 === 0 && (output || !process.stdout.isTTY))
          bar.show(Number.NaN, `${counted(count)}, at ${type}`);
      }
    }
  }

  return withClient(options, async (client) => {
    const lines = linesOf(client, await client.types());
    await (output && output !== "-" ? save(lines, output) : printLines(lines)).finally(() => bar.hide());
    notify(`Exported ${counted(count)}.`);
  });
}

function csvEvent(type: string, time: Date, id: Json | undefined, data: Json | undefined): string {
  const isPlain = id === undefined || (typeof id === "string" && /^[!-~](?:[ -~]*[!-~])?$/.test(id));
  return csvLine([type, time.toJSON(), isPlain ? id : "", jsonLine(data ?? null), isPlain ? "" : jsonLine(id)]);
}

/** An expression that names no field would give no data, which an export is never meant to lack. */
function selectionOf(text: string): { type: string; expression: string } {
  const { type, members } = parseEventQuestion(text);
  return { type, expression: members.length ? text : text.replace(/^\s*\w+(?:\s*\(\s*\))?/, `${type}(*)`) };
}

/** The file gets its name once it is whole, so that a broken export can't pass for one, or replace one. */
async function save(lines: AsyncIterable<string>, path: string): Promise<void> {
  const isSpecial = (await stat(path).catch(() => undefined))?.isFile() === false;
  const target = isSpecial ? path : `${path}.tmp`;
  const encoder: Transform = /\.gz$/i.test(path)
    ? createGzip()
    : /\.lzf$/i.test(path)
      ? createCompress()
      : new PassThrough();
  const written = pipeline(encoder, createWriteStream(target, { flush: !isSpecial }));
  try {
    await Promise.all([written, printLines(lines, encoder).then(() => encoder.end())]);
    if (!isSpecial) await rename(target, path);
  } catch (error) {
    encoder.destroy();
    await written.catch(() => undefined);
    if (!isSpecial) await rm(target, { force: true }).catch(() => undefined);
    throw error instanceof Error && "syscall" in error
      ? new CommandError(`can't write ${path} (${codeOf(error)})`)
      : error;
  }
}
