import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../../base/retry.js";
import { type LiveOptions, QueryClientError } from "./types.js";

/** Sleeps, and throws the signal's own reason. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());
}

/** Decides when a live stream tries again, and when it gives up. */
export class Outages {
  private outage?: { since: number; backoff: Backoff };

  constructor(private readonly options: LiveOptions) {}

  end(): void {
    this.outage = undefined;
  }

  /** Resolves when it is time for another try, or throws the error on. */
  async waitToRetry(error: unknown): Promise<void> {
    const { retryFor = Number.POSITIVE_INFINITY, onOutage, signal } = this.options;
    signal?.throwIfAborted();
    if (!(error instanceof QueryClientError) || error.code !== "unavailable") throw error;
    if (!this.outage) onOutage?.(error);
    this.outage ??= { since: performance.now(), backoff: new Backoff(100, 5000) };
    const { since, backoff } = this.outage;
    const left = since + retryFor - performance.now();
    if (left <= 0) throw error;
    await pause(Math.min(backoff.next(), left), signal);
  }
}
