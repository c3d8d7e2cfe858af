import { isObject } from "../../json/value.js";
import { EventMaker, type Line } from "./events.js";
import { jsonEntries } from "./json.js";
import { listed } from "./names.js";
import type { ReadOptions } from "./options.js";
import { attempt, type Entry, type Notice, peek, SAMPLE, upTo } from "./records.js";
import { tableEntries } from "./table/entries.js";
import { textOf } from "./text.js";

const START_LENGTH = 1 << 16;
const JSON_NAME = /\.(?:json|jsonl|ndjson)(?:\.gz|\.lzf)?$/i;
const PREAMBLE = /^(?:\s|\/\/.*|```.*)+/;
const AMOUNT = /^-?(?:0|[1-9]\d{0,8})(?:\.\d+)?$/;
const JSON_START = /^(?:\{|\[\s*(?:[{\]]|$))/;

/** The events of one input, a few at a time, whatever its encoding and format. */
export async function* eventsIn(
  bytes: AsyncIterable<Buffer>,
  name: string,
  options: ReadOptions,
  notice: Notice,
): AsyncGenerator<Entry<Line>[]> {
  const [head, text] = await peek(
    textOf(bytes, options.encoding),
    upTo(START_LENGTH, ({ length }) => length),
  );
  const start = head.join("").slice(0, START_LENGTH);
  const content = start.replace(PREAMBLE, "");
  const isJson = options.format ? options.format === "json" : JSON_NAME.test(name) || JSON_START.test(content);
  let length = 0;
  async function* measured(): AsyncGenerator<string> {
    for await (const piece of text) {
      length += piece.length;
      yield piece;
    }
  }
  const pieces = isJson || !content ? jsonEntries(measured()) : tableEntries(measured(), start, options, notice);

  const hasEnough = upTo(SAMPLE.records, (entries: Entry[]) => entries.length);
  const [first, all] = await peek(pieces, (entries) => hasEnough(entries) || length > SAMPLE.length);
  const sample = first.flat().flatMap((entry) => (entry.fault === undefined ? [entry.value] : []));
  if (isJson && options.type) noteQuotedNumbers(first.flat()[0], options, notice);
  const maker = new EventMaker(options, sample.splice(0), notice);
  for await (const entries of all) {
    yield entries.map((entry) =>
      entry.fault === undefined ? attempt(entry.line, () => maker.lineOf(entry.value, entry.line)) : entry,
    );
  }
}

/** JSON says what is a number, and is believed. But a sum would pass over these in silence. */
function noteQuotedNumbers(entry: Entry | undefined, { time = ["time"], id }: ReadOptions, notice: Notice): void {
  if (!entry || entry.fault !== undefined || !isObject(entry.value)) return;
  const names = Object.entries(entry.value)
    .filter(([name, value]) => typeof value === "string" && AMOUNT.test(value) && name !== id && !time.includes(name))
    .map(([name]) => name);
  if (names.length)
    notice(entry.line, `numbers in quotes stay text, as in ${listed(names)}; sum(type(field * 1)) adds them`);
}
