import { BSON_TYPE } from "../../../document/bson-writer.js";
import { dataStart, ID_VALUE, idTypeOf, SHORT_NAME, timeOf } from "../../../document/raw-events.js";
import type { RunLabel } from "../../../spool/batch.js";
import { JsonWriter } from "../json-writer.js";
import type { DocumentRange } from "./folders.js";

const LINE_VERSION = 1;

/** Writes the archive's lines, which docs/archive.md describes. */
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
