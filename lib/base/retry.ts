/** The delays between tries, in ms. They double up to a limit, with jitter, so that clients don't return in step. */
export class Backoff {
  private delay: number;

  constructor(
    private readonly first: number,
    private readonly longest = first,
  ) {
    this.delay = first;
  }

  next(): number {
    const { delay } = this;
    this.delay = Math.min(delay * 2, this.longest);
    return delay * (0.5 + Math.random() / 2);
  }

  reset(): void {
    this.delay = this.first;
  }
}
