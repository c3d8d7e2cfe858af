const TRIES = 3;
const BARRED_MS = 30_000;

/**
 * Decides when to give up on what a broker refuses. Each refusal costs the connection, so a destination that takes
 * nothing, such as one that we may not write to, is left alone for a while to let the others through.
 */
export class Refusals {
  /** For each destination, its refusals since it last took a message. */
  private readonly streaks = new Map<string, { count: number; at: number }>();

  isBarred(destination: string): boolean {
    const streak = this.streaks.get(destination);
    return streak !== undefined && streak.count > TRIES && performance.now() - streak.at < BARRED_MS;
  }

  /** Returns whether to drop the message. */
  refused(destination: string): boolean {
    const count = (this.streaks.get(destination)?.count ?? 0) + 1;
    this.streaks.set(destination, { count, at: performance.now() });
    return count >= TRIES;
  }

  taken(destination: string): void {
    this.streaks.delete(destination);
  }
}
