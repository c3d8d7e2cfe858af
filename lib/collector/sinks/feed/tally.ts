import { decodeBatch } from "../../../spool/batch.js";
import type { Spool } from "../../../spool/spool.js";
import type { FeedCounts, SpooledBatch } from "../sink.js";
import type { Selection } from "./selection.js";

const READ_BYTES = 2 * 2 ** 20;

/** Counts the feed's messages by type, from the moment they are spooled. */
export class Tally {
  /** Events that were not chosen. */
  ignored = 0;
  readonly types: Map<string, FeedCounts>;
  private countedThrough = -1;

  constructor(
    private readonly selection: Selection,
    private readonly spool: Spool,
    private readonly reader: string,
  ) {
    this.types = new Map(selection.types.map((type) => [type, { enqueued: 0, sent: 0, dropped: 0 }]));
  }

  /** Only a chosen type has counts. */
  of(type: string): FeedCounts {
    return this.types.get(type) as FeedCounts;
  }

  total(count: keyof FeedCounts): number {
    return [...this.types.values()].reduce((sum, counts) => sum + counts[count], 0);
  }

  /** Takes batches in the spool's order, and counts each once. */
  see(batches: readonly SpooledBatch[]): void {
    for (const { position, runs, only = this.reader } of batches) {
      if (position <= this.countedThrough) continue;
      this.countedThrough = position;
      for (const run of only === this.reader ? runs : []) {
        const copies = this.selection.destinationsOf(run).length;
        if (copies) this.of(run.type).enqueued += copies * run.count;
        else this.ignored += run.count;
      }
    }
  }

  /** Counts what waits behind the batches that the sink has in hand. */
  async lookAhead(): Promise<void> {
    const { spool } = this;
    const { end } = spool;
    for (let from = Math.max(this.countedThrough, spool.positionOf(this.reader)); from < end; ) {
      const { records, next } = await spool.read(from, READ_BYTES);
      this.see(records.map(({ payload, ...place }) => ({ ...decodeBatch(payload), ...place })));
      from = next;
    }
  }
}
