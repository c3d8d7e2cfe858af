/** Those who wait for a sink to pass their batch, each known by the position at which the batch ends. */
export class Waiters {
  // A Map keeps the order of insertion, which is the order of the spool.
  private readonly waiting = new Map<number, { outcome: Promise<boolean>; settle(delivered: boolean): void }>();

  /**
   * Call it in the turn in which the append resolves, before the sink can have read the batch.
   * All who wait for one position share the first one's outcome and timeout.
   */
  until(end: number, timeout: number): Promise<boolean> {
    const earlier = this.waiting.get(end);
    if (earlier) return earlier.outcome;
    let resolve: (delivered: boolean) => void;
    const outcome = new Promise<boolean>((resolver) => {
      resolve = resolver;
    });
    const settle = (delivered: boolean): void => {
      clearTimeout(timer);
      this.waiting.delete(end);
      resolve(delivered);
    };
    const timer = setTimeout(settle, timeout, false);
    this.waiting.set(end, { outcome, settle });
    return outcome;
  }

  reached(position: number): void {
    for (const [end, { settle }] of this.waiting) {
      if (end > position) return;
      settle(true);
    }
  }

  deny(end: number): void {
    this.waiting.get(end)?.settle(false);
  }

  giveUp(): void {
    for (const { settle } of this.waiting.values()) settle(false);
  }
}
