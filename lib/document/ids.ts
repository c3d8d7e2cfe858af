import { createHash, randomInt } from "node:crypto";
import type { Event } from "../event/event.js";
import type { BsonWriter } from "./bson-writer.js";

/** Gives each event without an id its `_id`, before it is spooled, so that a replay stores it once. */
export interface IdSource {
  /** `arrival` is the event's stamp, and `index` its place in its batch. */
  write(writer: BsonWriter, arrival: number, index: number, event: Event): void;
}

/**
 * ObjectIds made of the arrival's second, its microsecond in 20 bits, and 44 bits that are this process's own. So they
 * sort by arrival at any collector, and only ever grow, which keeps MongoDB's index on them cheap.
 */
export class FreshIds implements IdSource {
  private readonly high = randomInt(2 ** 12);
  private readonly low = randomInt(2 ** 32);

  write(writer: BsonWriter, arrival: number): void {
    const second = Math.floor(arrival / 1e6);
    writer.objectId(second, (arrival - second * 1e6) * 2 ** 12 + this.high, this.low);
  }
}

/**
 * Ids that follow from an idempotency key, the body and the place in it, and so are the same at any collector.
 * They start with the event's second if they can, since a clustered collection keeps its events in their order.
 */
export class DerivedIds implements IdSource {
  private readonly hash: Buffer;

  constructor(key: string, body: Buffer) {
    this.hash = createHash("sha256")
      .update(`${Buffer.byteLength(key)}:${key}`)
      .update(body)
      .digest();
  }

  get digest(): string {
    return this.hash.toString("hex", 0, 16);
  }

  write(writer: BsonWriter, _arrival: number, index: number, { time, sentTime = time, dated }: Event): void {
    const { hash } = this;
    writer.objectId(
      dated ? secondOf(sentTime) : hash.readUInt32BE(0),
      hash.readUInt32BE(4),
      (hash.readUInt32BE(8) + index) % 2 ** 32,
    );
  }

  /** In hex, the id that `write` gives a dated event. */
  idOf(index: number, time: number): string {
    const id = Buffer.from(this.hash.subarray(0, 12));
    id.writeUInt32BE(secondOf(time), 0);
    id.writeUInt32BE((id.readUInt32BE(8) + index) % 2 ** 32, 8);
    return id.toString("hex");
  }
}

const secondOf = (time: number): number => Math.floor(time / 1000) >>> 0;

/** Arrival stamps: microseconds since the epoch that never repeat or go back in one process. */
export class Stamps {
  private origin = performance.timeOrigin;
  private last = 0;

  next(): number {
    const elapsed = performance.now();
    // The fine clock doesn't follow corrections of the system's, which is what collectors share.
    if (Math.abs(this.origin + elapsed - Date.now() - 0.5) > 2) this.origin = Date.now() + 0.5 - elapsed;
    return this.reach(Math.max(Math.floor((this.origin + elapsed) * 1000), this.last + 1));
  }

  /** The stamp after the last, without reading the clock. */
  following(): number {
    return ++this.last;
  }

  /** Notes that a stamp is in use, and returns it. */
  reach(stamp: number): number {
    this.last = Math.max(this.last, stamp);
    return stamp;
  }
}
