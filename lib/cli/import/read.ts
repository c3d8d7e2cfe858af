import { isObject } from "../../json/value.js";
import type { Content } from "./content.js";
import { EventMaker, type InputFacts, type Line } from "./events.js";
import { jsonRecords, PREAMBLE } from "./json/wrapper.js";
import { logFormatOf, logRecords } from "./logs/entries.js";
import { listed } from "./names.js";
import type { ReadOptions } from "./options.js";
import { attempt, type Entry, type Notice, peek, type Records, SAMPLE, upTo } from "./records.js";
import { csvRecords } from "./table/entries.js";
import { candidatesIn, headerAmong, noHeader } from "./table/header.js";
import { textOf } from "./text.js";
import { zoneOf } from "./times.js";

const START_LENGTH = 1 << 16;
const JSON_NAME = /\.(?:json|jsonl|ndjson|geojson)(?:\.gz|\.lzf|\.zst)?$/i;
const AMOUNT = /^-?(?:0|[1-9]\d{0,8})(?:\.\d+)?$/;
const JSON_START = /^(?:\{|\[\s*(?:[{\]]|$))/;

/** Reads the events of one input, whatever its encoding and format. */
export class Reading {
  private records?: Records;
  private maker?: EventMaker;
  private length = 0;
  private endsInLine = false;

  constructor(
    private readonly input: InputFacts,
    private readonly options: ReadOptions,
    private readonly notice: Notice,
  ) {}

  /** Whether what is appended may change the last event so far. */
  get mayGrow(): boolean {
    return this.records?.joinsLines || (this.endsInLine && !this.isJson);
  }

  private get isJson(): boolean {
    return this.records?.format.startsWith("JSON") ?? false;
  }

  /** What was decided, unless there were only whole events and `always` is false. */
  decisions(always: boolean): string | undefined {
    const { records, maker } = this;
    return maker && (always || maker.hasChosen) ? `${records?.format}; ${maker.describe()}` : undefined;
  }

  /** A few at a time. */
  async *events(content: Content): AsyncGenerator<Entry<Line>[]> {
    const { options, notice } = this;
    const records = await this.recordsOf(content);
    this.records = records;
    const hasEnough = upTo(SAMPLE.records);
    const [head, all] = await peek(records.pieces, (entries) => hasEnough(entries) || this.length > SAMPLE.length);
    // Pieces differ with the way that a file comes in, and the sample must not.
    const first = head.flat().slice(0, SAMPLE.records);
    if (!first.length) return;
    if (this.isJson && options.type) noteQuotedNumbers(first[0], options, notice);
    const sample = first.splice(0).flatMap((entry) => (entry.fault === undefined ? [entry.value] : []));
    const { columns, joinsLines } = records;
    const maker = new EventMaker(options, sample.splice(0), { ...this.input, columns, joinsLines }, notice);
    this.maker = maker;
    for await (const entries of all) {
      yield entries.map((entry) => {
        if (entry.fault !== undefined) return entry;
        const made = attempt(entry.line, () => maker.lineOf(entry.value, entry.line));
        return entry.isLate ? { ...made, isLate: true } : made;
      });
    }
  }

  private async recordsOf(content: Content): Promise<Records> {
    const { options, notice } = this;
    if ("path" in content) return (await import("./parquet.js")).parquetRecords(content.path, zoneOf(options));
    if ("zip" in content) return (await import("./table/xlsx.js")).sheetRecords(content.zip, options, notice);
    if (content.kind === "bson") return (await import("./bson.js")).bsonRecords(this.measured(content.bytes));

    const [head, pieces] = await peek(textOf(content.bytes, options.encoding), upTo(START_LENGTH));
    const text = this.measured(pieces);
    const start = head.join("").slice(0, START_LENGTH);
    const { format, columns } = options;
    const body = start.replace(PREAMBLE, "");
    if (!body || (format ? format === "json" : JSON_START.test(body))) return jsonRecords(text, options, notice);
    const log = columns ? undefined : logFormatOf(start, options);
    if (!format && !log && JSON_NAME.test(this.input.name)) return jsonRecords(text, options, notice);
    const rows = format && log ? [] : candidatesIn(start, options);
    const header = headerAmong(rows, options);
    // A table's title may begin with a time, and a log's line may hold ",time,".
    if (header && !(log?.read(header.cells.join(header.separator)) || (log && header.cells.length < 2 && header.index)))
      return csvRecords(text, header, options, notice);
    if (log) return logRecords(text, log, notice);
    throw noHeader(rows, options);
  }

  private async *measured<Piece extends string | Buffer>(pieces: AsyncIterable<Piece>): AsyncGenerator<Piece> {
    for await (const piece of pieces) {
      this.length += piece.length;
      if (piece.length) this.endsInLine = typeof piece === "string" && !/[\r\n]/.test(piece.slice(-1));
      yield piece;
    }
  }
}

/** JSON says what is a number, and is believed. But a sum would pass over these in silence. */
function noteQuotedNumbers(entry: Entry, { time = ["time"], id }: ReadOptions, notice: Notice): void {
  if (entry.fault !== undefined || !isObject(entry.value)) return;
  const names = Object.entries(entry.value)
    .filter(([name, value]) => typeof value === "string" && AMOUNT.test(value) && name !== id && !time.includes(name))
    .map(([name]) => name);
  if (names.length)
    notice(entry.line, `numbers in quotes stay text, as in ${listed(names)}; sum(type(field * 1)) adds them`);
}
