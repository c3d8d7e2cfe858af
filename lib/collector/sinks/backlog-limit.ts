import type { Spool } from "../../spool/spool.js";

/** Tells when so much waits behind the batches that a sink has in hand that they are to be given up. */
export class BacklogLimit {
  private heldUpTo = Number.POSITIVE_INFINITY;
  private giveUp?: () => void;

  /** Without `maxBytes`, that is never. */
  constructor(
    private readonly spool: Spool,
    private readonly maxBytes = Number.POSITIVE_INFINITY,
  ) {}

  /** How much to take in hand at once. */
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
