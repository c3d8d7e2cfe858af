import { crc32 } from "node:zlib";
import type { Delivery } from "../delivery.js";
import { printLines, safeJson } from "../output.js";
import { type Batch, identityOf } from "./batches.js";
import type { ImportOptions } from "./options.js";
import { type Part, Parts } from "./parts.js";

/** Hears of an event that the collector refused. If it throws, nothing of that event's request is stored. */
export type OnRefused = (line: number, reason: string) => void;

export interface Totals {
  /** Stored, by this run or an earlier one. */
  events: number;
  earlier: number;
}

/** Ends a request, since the collector may hold the same one without the refused event. */
class Refusal extends Error {}

/** Sends the batches of one input in order, each while the next is being read, and leaves out what is stored. */
export class Uploader {
  private underWay: Promise<void> = Promise.resolve();
  /** Until something new was stored, an earlier run may have come further. */
  private searches = true;
  private current?: Parts;
  /** A batch that was begun in parts. If the next was begun too, it is whole, and its parts needn't be found. */
  private postponed?: Parts;
  private readonly counted = new WeakMap<Parts, number>();
  /** By the checksum of a first event. */
  private readonly namesakes = new Map<number, number>();

  constructor(
    private readonly delivery: Delivery,
    private readonly options: ImportOptions,
    private readonly totals: Totals,
    private readonly onRefused: OnRefused,
  ) {}

  /** For a batch that another follows. Resolves once the batch before is acknowledged, and this one is on its way. */
  async send(batch: Batch): Promise<void> {
    await this.underWay;
    this.underWay = this.store(batch, "more");
    // The next call reports it.
    this.underWay.catch(() => undefined);
  }

  /** For the input's end so far. If its last event may yet change, that goes alone, so that the others can be found. */
  async flush(batch?: Batch, mayGrow = false): Promise<void> {
    await this.underWay;
    if (batch) await this.store(batch, mayGrow ? "open" : "closed");
  }

  /** Lines that belong to a log's event which is stored without them. */
  async sendRest(text: string, line: number): Promise<void> {
    const request = { key: `import-rest-${crc32(this.options.key ?? "")}`, lines: [text] };
    this.totals.events++;
    await this.delivery.deliver(request, (_, reason) => {
      this.totals.events--;
      this.onRefused(line, reason);
    });
  }

  private async store(batch: Batch, end: "more" | "open" | "closed"): Promise<void> {
    const { postponed } = this;
    const isNew = this.current?.batch !== batch;
    const parts = isNew ? new Parts(batch, this.namesakes.get(checksumOf(batch)) ?? 0) : (this.current as Parts);
    this.current = parts;
    if (isNew && this.options.follow && this.searches) {
      const found = await parts.findStored(this.delivery, false);
      this.postponed = undefined;
      if (postponed && found) this.count(postponed, postponed.batch.lines.length, true);
      else if (postponed) await this.finish(postponed, false);
      if (found && end === "more") {
        this.noteFirst(parts, found);
        this.postponed = parts;
        return;
      }
    }
    await this.finish(parts, end === "open");
  }

  private async finish(parts: Parts, mayGrow: boolean): Promise<void> {
    const { delivery, options } = this;
    const { lines, lineNumbers } = parts.batch;
    while (parts.done < lines.length) {
      const found = this.searches ? await parts.findStored(delivery, !parts.done) : undefined;
      const leavesLast = mayGrow && !delivery.cannotTellStored && parts.isTraceable(lines.length - 1);
      const part = found ?? parts.partTo(lines.length - Number(leavesLast));
      // Sending a first part again is harmless, and brings back events that were deleted.
      const sends = !found || (!parts.done && !options.follow && !found.rest);
      if (sends && !(await this.deliver(parts, part, !found))) continue;
      if (part.rest) await this.sendRest(part.rest, lineNumbers[parts.done]);
      this.count(parts, part.end, found !== undefined);
      if (!parts.isTraceable(part.end)) return;
      this.noteFirst(parts, part);
      parts.pass(part);
    }
  }

  /** False if the request has to be worked out anew. */
  private async deliver(parts: Parts, { key, end }: Part, isUnknown: boolean): Promise<boolean> {
    const { batch, refused } = parts;
    const places = parts.placesTo(end);
    try {
      const request = { key, lines: places.map((at) => batch.lines[at].text) };
      const { expired, wasSplit } = await this.delivery.deliver(request, (text, reason, isSplit) => {
        const place = places.find((at) => batch.lines[at].text === text && !refused.has(at)) as number;
        refused.add(place);
        this.onRefused(batch.lineNumbers[place], reason);
        if (this.searches && !isSplit) throw new Refusal();
      });
      // Expired events are deleted, and halves have other keys, so neither is found though it was sent before.
      if (isUnknown && !expired && !wasSplit && parts.isTraceable(end)) this.searches = false;
      return true;
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }

  private noteFirst(parts: Parts, { key }: Part): void {
    if (parts.done || key === parts.batch.key) return;
    this.namesakes.set(checksumOf(parts.batch), parts.namesakes + 1);
  }

  private count(parts: Parts, end: number, wasStored: boolean): void {
    const events = parts.placesTo(end).filter((at) => at >= (this.counted.get(parts) ?? 0)).length;
    this.counted.set(parts, end);
    this.totals.events += events;
    if (wasStored) this.totals.earlier += events;
  }
}

const checksumOf = ({ lines }: Batch): number => crc32(identityOf(lines[0]));

/** Stands in for the uploader in a dry run. */
export class Printer {
  private last?: { batch: Batch; count: number };

  constructor(private readonly totals: Totals) {}

  async send(batch: Batch): Promise<void> {
    const lines = batch.lines.slice(this.last?.batch === batch ? this.last.count : 0);
    this.last = { batch, count: batch.lines.length };
    this.totals.events += lines.length;
    await printLines(lines.map(({ text }) => safeJson(text)));
  }

  async flush(batch?: Batch): Promise<void> {
    if (batch) await this.send(batch);
  }

  sendRest(text: string): Promise<void> {
    this.totals.events++;
    return printLines([safeJson(text)]);
  }
}
