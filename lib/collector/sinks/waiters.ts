/** Those who wait for a sink to pass their batch, each known by the position at which the batch ends. */
export class Waiters {
  // A Map keeps the order of insertion, which is the order of the spool.
  private readonly waiting = new Map<number, (delivered: boolean) => void>();

  /** Call it in the turn in which the append resolves, before the sink can have read the batch. */
  until(end: number, timeout: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.deny(end), timeout);
      this.waiting.set(end, (delivered) => {
        clearTimeout(timer);
        this.waiting.delete(end);
        resolve(delivered);
      });
    });
  }

  reached(position: number): void {
    for (const [end, settle] of this.waiting) {
      if (end > position) return;
      settle(true);
    }
  }

  deny(end: number): void {
    this.waiting.get(end)?.(false);
  }

  giveUp(): void {
    for (const settle of this.waiting.values()) settle(false);
  }
}
