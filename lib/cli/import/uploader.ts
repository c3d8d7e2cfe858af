import { Delivery } from "../delivery.js";
import { notify } from "../progress.js";
import type { RemoteOptions } from "../remote.js";
import type { Batch } from "./batches.js";

/** Hears of an event that the collector refused. If it throws, nothing of that event's batch is stored. */
export type OnRefused = (line: number, reason: string) => void;

/** Sends batches in order, each while the next is being read. */
export class Uploader {
  acknowledged = 0;
  private readonly delivery: Delivery;
  private underWay: Promise<void> = Promise.resolve();
  private onRefused: (text: string, reason: string) => void = () => undefined;

  constructor(options: RemoteOptions) {
    this.delivery = new Delivery(options, {
      onOutage: notify,
      onRefused: (text, reason) => this.onRefused(text, reason),
    });
  }

  /** Resolves once the batch before is acknowledged, and this one is on its way. */
  async send(batch: Batch, onRefused: OnRefused): Promise<void> {
    await this.underWay;
    const refused = new Set<number>();
    this.onRefused = (text, reason) => {
      const index = batch.lines.findIndex((line, at) => line === text && !refused.has(at));
      refused.add(index);
      onRefused(batch.lineNumbers[index], reason);
    };
    this.underWay = this.delivery.deliver(batch).then(() => {
      this.acknowledged += batch.lines.length - refused.size;
    });
    // The next call reports it.
    this.underWay.catch(() => undefined);
  }

  flush(): Promise<void> {
    return this.underWay;
  }

  close(): Promise<void> {
    return this.underWay.finally(() => this.delivery.close());
  }
}
