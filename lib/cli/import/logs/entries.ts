import { excerpt } from "../../../json/json.js";
import type { JsonObject } from "../../../json/value.js";
import type { ReadOptions } from "../options.js";
import { type Entry, type Notice, type Records, through } from "../records.js";
import { LineCutter } from "../text.js";
import { LOG_FORMATS, type LogFormat } from "./formats.js";

const LINES_SEARCHED = 200;
/** Past this, the lines that follow begin another event. */
const LONGEST_MESSAGE = 2 ** 20;

/** The first line that shows a format decides, so that a log is read the same as it grows. */
export function logFormatOf(start: string, { format: flag, time }: ReadOptions): LogFormat | undefined {
  if (flag) return LOG_FORMATS.find((format) => format.flag === flag);
  for (const line of start.split(/[\r\n]+/, LINES_SEARCHED)) {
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
    for (const content of cutter.cut(piece)) {
      line++;
      if (!content.trim()) continue;
      const value = read(content[0] === "\uFEFF" ? content.slice(1) : content);
      if (!joinsLines)
        entries.push(value ? { line, value } : { line, fault: `${excerpt(content)} is no line of ${name}` });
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
