import type { Db } from "mongodb";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { type EventTraits, ensureCaches, ensureEvents } from "../../../mongo/collections.js";
import { isForbidden, isRefusal } from "../../../mongo/faults.js";

const IDLE_MS = 10_000;
const ROUND_MS = 250;

/**
 * Keeps the collections and indexes of the types being written in place. An insert into a collection that someone
 * dropped makes it anew without them, so written types are checked again: in turn, and not while a sender waits.
 */
export class IndexKeeper {
  private readonly written = new Map<string, { at: number; packed?: boolean }>();
  private readonly due = new Set<string>();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly db: Db,
    private readonly log: Log,
  ) {}

  async beforeWrite(type: string, traits: EventTraits): Promise<void> {
    const last = this.written.get(type);
    const packed = traits.packed || last?.packed;
    if (!last || Date.now() - last.at > IDLE_MS || (packed && !last.packed)) await this.ensure(type, traits);
    this.written.set(type, { at: Date.now(), packed });
  }

  afterWrite(type: string): void {
    this.due.add(type);
    this.checkSoon();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private checkSoon(): void {
    if (this.due.size && !this.closed) this.timer ??= setTimeout(() => this.checkNext(), ROUND_MS).unref();
  }

  private async checkNext(): Promise<void> {
    const [type] = this.due;
    this.due.delete(type);
    // The sink reports an outage. The next write asks for the check again.
    await this.ensure(type, { packed: this.written.get(type)?.packed }, false).catch(() => undefined);
    this.timer = undefined;
    this.checkSoon();
  }

  private async ensure(type: string, traits: EventTraits, create = true): Promise<void> {
    try {
      // A type that nobody has asked about needs no caches, which would take three quarters of its files.
      await Promise.all([
        ensureEvents(this.db, type, { ...traits, create }),
        ensureCaches(this.db, type, { create: false }),
      ]);
    } catch (error) {
      // An index that we may not or can't make is no reason to hold events back.
      if (!isRefusal(error) && !isForbidden(error)) throw error;
      this.log.warnSparingly("indexes", type, `can't make the indexes of ${type}: ${messageOf(error)}`);
    }
  }
}
