import { excerpt } from "../../../json/json.js";
import type { JsonObject } from "../../../json/value.js";
import type { ReadOptions } from "../options.js";
import { type Entry, type Notice, type Records, through } from "../records.js";
import { LineCutter } from "../text.js";
import { LOG_FORMATS, type LogFormat } from "./formats.js";

const LINES_SEARCHED = 200;
/** Past this, the lines that follow begin another event. */
const LONGEST_MESSAGE = 2 ** 20;

// A terminal's colours, the byte-order mark of a concatenated file, and the hole that a truncation leaves before a writer's next line.
const NOISE = new RegExp(String.raw`${"\x1b"}\[[\d;]*m|^[\uFEFF\0]+`, "g");
const SYSLOG_PRIORITY = /^<\d{1,3}>/;

const cleaned = (line: string): string => line.replace(NOISE, "").trimEnd();

/** The first line that shows a format decides, so that a log is read the same as it grows. */
export function logFormatOf(start: string, { format: flag, time }: ReadOptions): LogFormat | undefined {
  if (flag) return LOG_FORMATS.find((format) => format.flag === flag);
  for (const line of start.split(/[\r\n]+/, LINES_SEARCHED).map(cleaned)) {
    const shown = LOG_FORMATS.find(({ read, isShownBy }) => {
      const record = read(line);
      return record && (isShownBy?.(line, record, time) ?? true);
    });
    if (shown) return shown;
  }
  return undefined;
}

export function logRecords(text: AsyncIterable<string>, format: LogFormat, notice: Notice): Records {
  const { name, joinsLines, read } = format;
  const cutter = new LineCutter();
  let line = 0;
  /** The record that further lines may join. */
  let open: (Entry & { value: JsonObject }) | undefined;
  let last: JsonObject | undefined;
  let noticed = false;

  const pieces = through(text, (piece) => {
    const entries: Entry[] = [];
    const begin = (next?: typeof open): void => {
      if (open) entries.push(open);
      open = next;
      last = next?.value ?? last;
    };
    for (const content of cutter.cut(piece).map(cleaned)) {
      line++;
      if (!content) continue;
      const value = read(content);
      if (!value && (!joinsLines || SYSLOG_PRIORITY.test(content)))
        entries.push({ line, fault: `${excerpt(content)} is no line of ${name}` });
      else if (value && !joinsLines) entries.push({ line, value });
      else if (value) begin({ line, value });
      else if (last) {
        const message = open?.value.message as string | undefined;
        if (open && (message?.length ?? 0) < LONGEST_MESSAGE) open.value.message = `${message ?? ""}\n${content}`;
        else begin({ line, value: { time: last.time, message: content }, isLate: !open });
      } else if (!noticed) {
        noticed = true;
        notice(line, "what stands above the first line with a time is left out");
      }
    }
    if (!piece) begin();
    return entries;
  });
  return { format: name, pieces, joinsLines };
}
