import type { Db, UUID } from "mongodb";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log.js";
import { createEvents, type EventTraits, ensureCaches, ensureEvents } from "../../../mongo/collections.js";
import { isForbidden, isRefusal } from "../../../mongo/faults.js";

const CHECK_EVERY_MS = 250;

/**
 * Keeps the collections and indexes of the types being written in place. A write waits only for a collection to be
 * made. Indexes are checked and built in the background, one type at a time.
 */
export class Collections {
  private readonly known = new Map<string, { uuid?: UUID; packed?: boolean }>();
  private readonly due = new Set<string>();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly db: Db,
    private readonly log: Log,
  ) {}

  /** Makes sure of the collection. If that is from memory, gives the UUID by which an insert can tell that it still holds. */
  async prepare(type: string, traits: EventTraits): Promise<UUID | undefined> {
    const known = this.known.get(type);
    if (known) known.packed ||= traits.packed;
    else this.known.set(type, { uuid: await createEvents(this.db, type, traits), packed: traits.packed });
    return known?.uuid;
  }

  /** After a failure, the collection may have been dropped. */
  forget(type: string): void {
    this.known.delete(type);
  }

  checkIndexesSoon(type: string): void {
    this.due.add(type);
    this.schedule();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (this.due.size && !this.closed) this.timer ??= setTimeout(() => this.checkNext(), CHECK_EVERY_MS).unref();
  }

  private async checkNext(): Promise<void> {
    const [type] = this.due;
    this.due.delete(type);
    try {
      await ensureEvents(this.db, type, { packed: this.known.get(type)?.packed, create: false });
      await ensureCaches(this.db, type, { create: false });
    } catch (error) {
      // The sink reports an outage, and the next write asks for the check again.
      if (isRefusal(error) || isForbidden(error))
        this.log.warnSparingly("indexes", type, `can't make the indexes of ${type}: ${messageOf(error)}`);
    }
    this.timer = undefined;
    this.schedule();
  }
}
