import { hash } from "node:crypto";
import { BSON_TYPE } from "../../../document/bson-writer.js";
import { dataStart, ID_VALUE, idTypeOf, SHORT_NAME, timeOf } from "../../../document/raw-events.js";
import type { Granularity } from "../../../event/event.js";
import type { Batch, Run, RunLabel } from "../../../spool/batch.js";
import { JsonWriter } from "../json-writer.js";

/** Documents of a run that follow each other, and belong in one folder. */
interface DocumentRange {
  run: Run;
  start: number;
  end: number;
}

const MAX_NAME_BYTES = 200;
/** How much of an ISO time is in the path, and a span that never crosses from one folder to the next. */
const TIME_PATHS: Record<Granularity, { length: number; span: number }> = {
  MINUTE: { length: "yyyy/MM/dd/HH/mm".length, span: 6e4 },
  HOURLY: { length: "yyyy/MM/dd/HH".length, span: 36e5 },
  DAILY: { length: "yyyy/MM/dd".length, span: 864e5 },
  WEEKLY: { length: "yyyy/MM/dd".length, span: 864e5 },
  MONTHLY: { length: "yyyy/MM".length, span: 864e5 },
  YEARLY: { length: "yyyy".length, span: 864e5 },
};

/** Sorts events by their folder, and keeps their order within each. */
export function byFolder(batches: readonly Batch[]): Map<string, DocumentRange[]> {
  const folders = new Map<string, DocumentRange[]>();
  for (const run of batches.flatMap(({ runs }) => runs)) {
    const { documents, name = run.type, granularity = "HOURLY" } = run;
    const { length, span } = TIME_PATHS[granularity];
    const top = folderName(name);
    let range = { run, start: 0, end: 0 };
    let rangeSpan = Number.NaN;
    for (let at = 0; at < documents.length; at = range.end) {
      const time = timeOf(documents, at);
      if (Math.floor(time / span) !== rangeSpan) {
        rangeSpan = Math.floor(time / span);
        range = { run, start: at, end: at };
        const folder = `${top}/${new Date(time).toISOString().slice(0, length).replace(/\D/g, "/")}`;
        if (!folders.get(folder)?.push(range)) folders.set(folder, [range]);
      }
      range.end += documents.readInt32LE(at);
    }
  }
  return folders;
}

/**
 * A name as one harmless step of a path. Other bytes become ~XX, as some releases of Hadoop unescape a % twice.
 * Hadoop and Spark hide what starts with a dot or an underscore, and Windows drops a last dot.
 */
export function folderName(name: string): string {
  const escaped = name.replace(/^[._]|\.$|[^\p{L}\p{N}._-]/gu, (character) =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "~$&"),
  );
  if (Buffer.byteLength(escaped) <= MAX_NAME_BYTES) return escaped;
  return `${[...escaped].slice(0, 40).join("")}~~${hash("sha256", name).slice(0, 16)}`;
}

const LINE_VERSION = 1;

/** Writes the archive's lines, which docs/operate/archive.md describes. */
export class LineWriter {
  private readonly json = new JsonWriter();
  private run?: RunLabel;
  private minute = Number.NaN;
  /** A line up to the seconds of its time, which many lines share. */
  private head = Buffer.alloc(0);

  /** The lines of these events, in chunks of about `chunkBytes`. */
  *chunks(ranges: readonly DocumentRange[], chunkBytes: number): Generator<Buffer> {
    const { json } = this;
    json.length = 0;
    for (const { run, start, end } of ranges) {
      for (let at = start; at < end; at += run.documents.readInt32LE(at)) {
        this.line(run, run.documents, at);
        if (json.length >= chunkBytes) yield json.take();
      }
    }
    if (json.length) yield json.take();
  }

  private line(run: RunLabel, documents: Buffer, at: number): void {
    const { json } = this;
    const time = timeOf(documents, at);
    const minute = Math.floor(time / 6e4) * 6e4;
    if (run !== this.run || minute !== this.minute) this.startMinute(run, minute);
    json.begin(documents, at);
    json.raw(this.head);
    json.digits((time - minute) / 1000, 2);
    json.ascii(".");
    json.digits((time - minute) % 1000, 3);
    const idType = idTypeOf(documents, at);
    json.ascii(idType === BSON_TYPE.objectId ? 'Z","uid":' : 'Z","id":');
    json.value(idType, at + ID_VALUE);
    json.ascii(',"data":');
    const data = dataStart(documents, at);
    json.value(documents[data], data + SHORT_NAME);
    json.ascii("}\n");
  }

  private startMinute(run: RunLabel, minute: number): void {
    const { type, name = type, granularity } = run;
    const members = JSON.stringify({ v: LINE_VERSION, type, name, granularity, time: new Date(minute) });
    this.head = Buffer.from(members.slice(0, -'00.000Z"}'.length));
    this.run = run;
    this.minute = minute;
  }
}
