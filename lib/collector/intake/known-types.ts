import { InputError } from "../../base/errors.js";
import { listTypes } from "../../mongo/collections.js";
import type { Store } from "../../mongo/store.js";

const REFRESH_MS = 10_000;

/** Holds the number of types to a limit, since each costs MongoDB several files. */
export class KnownTypes {
  private stored = new Set<string>();
  /** Accepted here, and not yet seen in the database. */
  private readonly pending = new Set<string>();
  private readonly timer = setInterval(() => void this.refresh(), REFRESH_MS).unref();

  constructor(
    private readonly store: Store,
    private readonly limit: number,
    private readonly isDrained: () => boolean,
  ) {}

  has(type: string): boolean {
    return this.stored.has(type) || this.pending.has(type);
  }

  /** Throws unless there is room for all of these. */
  check(types: Iterable<string>): void {
    let count = this.stored.size + this.pending.size;
    for (const type of types) {
      if (this.has(type) || ++count <= this.limit) continue;
      const remedy = "put what varies into data, or raise max-types";
      throw new InputError(
        "too_many_types",
        `too many types: ${type} would pass the limit of ${this.limit}; ${remedy}`,
      );
    }
  }

  add(type: string): void {
    if (!this.stored.has(type)) this.pending.add(type);
  }

  /** While the database is away, what was known last holds. */
  async refresh(): Promise<void> {
    try {
      this.store.assertConnected();
      const written = this.isDrained() ? [...this.pending] : [];
      this.stored = new Set(await listTypes(this.store.db));
      for (const type of [...written, ...this.stored]) this.pending.delete(type);
    } catch {
      // The sink reports the outage.
    }
  }

  close(): void {
    clearInterval(this.timer);
  }
}
