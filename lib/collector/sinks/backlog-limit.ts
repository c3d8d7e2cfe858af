import type { Spool } from "../../spool/spool.js";

/** Decides when a sink skips the batches that it is writing, because too much has been spooled behind them. */
export class BacklogLimit {
  private heldUpTo = Number.POSITIVE_INFINITY;
  private giveUp?: () => void;

  /** Without `maxBytes`, nothing is ever skipped. */
  constructor(
    private readonly spool: Spool,
    private readonly maxBytes = Number.POSITIVE_INFINITY,
  ) {}

  /** The most to read for one write. */
  get readBytes(): number {
    return Math.ceil(this.maxBytes / 2);
  }

  get isPassed(): boolean {
    return this.spool.end - this.heldUpTo > this.maxBytes;
  }

  holdUpTo(position: number): void {
    this.heldUpTo = position;
  }

  /** Call it when the spool has grown. */
  check(): void {
    if (this.isPassed) this.giveUp?.();
  }

  /** Runs a write, but aborts it and resolves to undefined as soon as the limit is passed. */
  async unlessPassed<T>(write: (signal: AbortSignal) => Promise<T>, stopping: AbortSignal): Promise<T | undefined> {
    if (this.maxBytes === Number.POSITIVE_INFINITY) return write(stopping);
    if (this.isPassed) return undefined;
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    stopping.addEventListener("abort", abort);
    return new Promise<T | undefined>((resolve, reject) => {
      this.giveUp = () => {
        abort();
        resolve(undefined);
      };
      write(attempt.signal).then(resolve, reject);
    }).finally(() => stopping.removeEventListener("abort", abort));
  }
}
