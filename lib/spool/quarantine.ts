import { hash } from "node:crypto";
import { readdir, readFile, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../base/errors.js";
import { makeFolder, replaceFile } from "../base/files.js";
import { Semaphore } from "../base/semaphore.js";
import { excerpt } from "../json/json.js";
import type { RunLabel } from "./batch.js";

/** An event that a sink will never take as things stand. */
export interface Refusal {
  run: RunLabel;
  document: Buffer;
  reason: string;
}

interface EntryHead {
  version: number;
  id: string;
  time: string;
  reason: string;
}
export interface RefusedEntry extends EntryHead {
  sink: string;
  type: string;
  /** Each `document` is BSON in base64. */
  events: (RunLabel & { reason: string; document: string })[];
}
interface UnreadableEntry extends EntryHead {
  source: string;
  /** In base64. */
  input: string;
}
export type QuarantineEntry = RefusedEntry | UnreadableEntry;

const FORMAT_VERSION = 1;
const EVENTS_PER_ENTRY = 1000;
// The name holds the number of events, which is 0 for unreadable input, so that a start need not open any entry.
const FILE_NAME = /^([0-9a-f]{16})-(\d+)\.json$/;

/** Holds what could not be delivered or read, one JSON file an entry, until an operator retries or drops it. */
export class Quarantine {
  readonly totals = { entries: 0, events: 0, bytes: 0 };
  private unreadableBytes = 0;
  /** A retried event that is refused again gets the same entry, which must be written after the old one has gone. */
  private readonly mutex = new Semaphore(1);
  /** Oldest first. */
  private readonly files = new Map<string, { events: number; bytes: number }>();

  private constructor(
    private readonly folder: string,
    private readonly maxUnreadableBytes: number,
  ) {}

  static async open(folder: string, maxUnreadableBytes: number): Promise<Quarantine> {
    await makeFolder(folder);
    const found = [];
    for (const name of await readdir(folder)) {
      const [, id, events] = FILE_NAME.exec(name) ?? [];
      if (id) found.push({ id, events: Number(events), file: await stat(join(folder, name)) });
      else if (name.endsWith(".tmp")) await rm(join(folder, name));
    }
    const quarantine = new Quarantine(folder, maxUnreadableBytes);
    for (const { id, events, file } of found.sort((a, b) => a.file.mtimeMs - b.file.mtimeMs))
      quarantine.note(id, events, file.size);
    return quarantine;
  }

  get ids(): string[] {
    return [...this.files.keys()];
  }

  /** These were acknowledged, so no bound applies. Resolves once they are durable. */
  async keepRefused(sink: string, refusals: readonly Refusal[]): Promise<void> {
    for (const type of new Set(refusals.map(({ run }) => run.type))) {
      const ofType = refusals.filter(({ run }) => run.type === type);
      for (let from = 0; from < ofType.length; from += EVENTS_PER_ENTRY) {
        const events = ofType
          .slice(from, from + EVENTS_PER_ENTRY)
          .map(({ run: { name, granularity }, reason, document }) => ({
            type,
            name,
            granularity,
            reason,
            document: document.toString("base64"),
          }));
        const content = [sink, type, ...events.map(({ document }) => document)].join();
        await this.write(content, events.length, { reason: events[0].reason, sink, type, events });
      }
    }
  }

  /** Keeps input that a sender will not send again. Resolves to false if the bound leaves no room for it. */
  async keepUnreadable(source: string, reason: string, bytes: Buffer): Promise<boolean> {
    const input = bytes.toString("base64");
    const cost = diskCost(input.length);
    if (this.unreadableBytes + cost > this.maxUnreadableBytes) return false;
    this.unreadableBytes += cost;
    await this.write(source + input, 0, { reason, source, input }).finally(() => {
      this.unreadableBytes -= cost;
    });
    return true;
  }

  async read(id: string): Promise<QuarantineEntry> {
    const text = await readFile(this.pathOf(id), "utf8");
    return JSON.parse(text);
  }

  drop(id: string): Promise<void> {
    return this.release(id, async () => undefined);
  }

  /** Removes an entry once `rescue` has made its events durable elsewhere. */
  release(id: string, rescue: () => Promise<void>): Promise<void> {
    return this.mutex.run(async () => {
      const path = this.pathOf(id);
      await rescue();
      await rm(path, { force: true });
      this.forget(id);
    });
  }

  private pathOf(id: string, events = this.files.get(id)?.events): string {
    if (events === undefined) throw new InputError("not_found", `not found: quarantine has no entry ${excerpt(id)}`);
    return join(this.folder, `${id}-${events}.json`);
  }

  /** The id follows from the content, so a replay doesn't add the same entry again. */
  private async write(content: string, events: number, body: object): Promise<void> {
    const id = hash("sha256", content).slice(0, 16);
    const text = JSON.stringify({ version: FORMAT_VERSION, id, time: new Date().toISOString(), ...body });
    await this.mutex.run(async () => {
      await replaceFile(this.pathOf(id, events), text);
      this.forget(id);
      this.note(id, events, Buffer.byteLength(text));
    });
  }

  private note(id: string, events: number, bytes: number): void {
    this.files.set(id, { events, bytes });
    this.tally(1, events, bytes);
  }

  private forget(id: string): void {
    const file = this.files.get(id);
    if (file) this.tally(-1, file.events, file.bytes);
    this.files.delete(id);
  }

  private tally(sign: number, events: number, bytes: number): void {
    this.totals.entries += sign;
    this.totals.events += sign * events;
    this.totals.bytes += sign * bytes;
    if (events === 0) this.unreadableBytes += sign * diskCost(bytes);
  }
}

/** A file takes at least one block. */
function diskCost(bytes: number): number {
  return Math.max(bytes, 4096);
}
