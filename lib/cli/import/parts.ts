// A batch of a file that grows is stored in parts, one for each time that the file ended within it.
import { DerivedIds } from "../../document/ids.js";
import type { Delivery } from "../delivery.js";
import type { Batch } from "./batches.js";
import { type Line, withMessage } from "./events.js";

/** A request that may have been made: the events up to `end`, under `key`. */
export interface Part {
  end: number;
  key: string;
  /** If its only event was stored before all of its lines were written: the others, as an event. */
  rest?: string;
}

const FIRST_SEARCH = 16;
const MOST_CUTS = 1000;
const [COMMA, CLOSE_BRACKET] = Buffer.from(",]");

/**
 * How far one batch is stored, and which request comes next. An event's id follows from its request, so the collector
 * can tell which requests were made, by any run on any machine, and nothing needs to be kept here.
 */
export class Parts {
  /** The events before this are stored. */
  done = 0;
  /** Events that the collector refused, and that no request holds. */
  readonly refused = new Set<number>();
  private firstKey = "";

  /** `namesakes` counts the input's earlier batches that began with the same event and were stored in parts. */
  constructor(
    readonly batch: Batch,
    readonly namesakes: number,
  ) {}

  /** The key of a first part is the one that the whole batch would have if the input ended there. */
  partTo(end: number): Part {
    const { batch, done } = this;
    if (done) return { end, key: `${this.firstKey}+${batch.digestOf(done)}` };
    if (batch.key && end === batch.lines.length) return { end, key: batch.key };
    return { end, key: `import-${batch.digestOf(end)}-1${this.namesakes ? `-${this.namesakes}` : ""}` };
  }

  /** The places of the events in the request for a part. */
  placesTo(end: number): number[] {
    return Array.from({ length: end - this.done }, (_, at) => this.done + at).filter((at) => !this.refused.has(at));
  }

  /** Only an event without an id of its own leaves a trace of its request. The others can be sent twice. */
  isTraceable(end: number): boolean {
    return !this.batch.uids && this.placesTo(end).some((at) => !this.batch.lines[at].hasId);
  }

  pass({ end, key }: Part): void {
    if (!this.done) this.firstKey = key;
    this.done = end;
  }

  /**
   * The stored part that comes next, if any. Trying every end hashes the batch's size squared, so the likely ones go
   * first, unless it must be the longest: the first release stores a longer first part each time that a file has grown.
   */
  async findStored(delivery: Delivery, mustBeLongest: boolean): Promise<Part | undefined> {
    const { lines } = this.batch;
    if (!this.isTraceable(lines.length)) return undefined;
    const places = this.placesTo(lines.length);
    const traced = places.findIndex((at) => !lines[at].hasId);
    const { type, time } = JSON.parse(lines[places[traced]].text);
    const idOf = ({ key }: Part, body: Buffer): string => new DerivedIds(key, body).idOf(traced, Date.parse(time));
    const body = Buffer.from(`[${places.map((at) => lines[at].text)}]`);
    const whole = this.partTo(lines.length);
    const asked = new Map<string, Part>([[idOf(whole, body), whole]]);
    let longest: Part | undefined;
    let [next, offset] = [0, 0];
    for (let limit = mustBeLongest ? 0 : FIRST_SEARCH; ; limit = mustBeLongest ? Infinity : limit * 8) {
      for (; next < Math.min(limit, places.length - 1); next++) {
        offset += Buffer.byteLength(lines[places[next]].text) + 1;
        const part = this.partTo(places[next] + 1);
        body[offset] = CLOSE_BRACKET;
        if (next >= traced) asked.set(idOf(part, body.subarray(0, offset + 1)), part);
        body[offset] = COMMA;
      }
      const isLast = next >= places.length - 1;
      for (const [cut, rest] of isLast && !traced ? cutsOf(lines[places[0]]) : []) {
        const part = { ...this.partTo(places[0] + 1), rest };
        asked.set(idOf(part, Buffer.from(`[${cut}]`)), part);
      }
      const { stored, empty } = await delivery.stored(type, [...asked.keys()]);
      for (const part of stored.map((id) => asked.get(id) as Part)) if (part.end > (longest?.end ?? 0)) longest = part;
      if (longest || empty || isLast) return longest;
      asked.clear();
    }
  }
}

/** Each way in which a log's event of several lines may have been cut by the end of its file. */
function* cutsOf({ text, start }: Line): Generator<[cut: string, rest: string]> {
  if (!start) return;
  const { type, time, data } = JSON.parse(text);
  const lines: string[] = data.message.split("\n");
  for (let count = 1; count < Math.min(lines.length, MOST_CUTS); count++) {
    const rest = JSON.stringify({ type, time, data: { message: lines.slice(count).join("\n") } });
    yield [withMessage(text, lines.slice(0, count).join("\n")), rest];
  }
}
