import { noteGarbage } from "../base/garbage.js";

const BUDGET_BYTES = 8 * 2 ** 20;
const ALWAYS_READ_BYTES = 2 ** 15;

export interface Pausable {
  pause(): this;
  resume(): unknown;
}

/** The memory that one request holds until it is answered. */
export interface Claim {
  bytes: number;
  paused?: Pausable;
  released?: boolean;
}

/**
 * Bounds the memory of all request bodies together, by pausing them. The largest body is never paused and doesn't
 * count, so that there is always progress and one slow or large upload holds up no other. Only bytes that have arrived
 * count, since a sender can declare any length.
 */
export class BodyBudget {
  /** The large bodies that are being read or answered. */
  private readonly admitted = new Set<Claim>();
  private readonly waiting = new Set<Claim>();
  private admittedBytes = 0;
  private largest?: Claim;

  hold(claim: Claim, bytes: number, stream: Pausable): void {
    claim.bytes += bytes;
    if (claim.released || claim.bytes <= ALWAYS_READ_BYTES) return;
    if (this.admitted.has(claim)) this.admittedBytes += bytes;
    else if (this.hasRoom && this.waiting.size === 0) this.admit(claim);
    else this.waiting.add(claim);
    if (this.admitted.has(claim)) this.compare(claim);
    if (claim !== this.largest && (!this.hasRoom || this.waiting.has(claim))) claim.paused = stream.pause();
  }

  /** Call it when a body is whole. By the next turn it has been parsed, and its bytes and text are garbage. */
  arrived(claim: Claim): void {
    if (claim.bytes > BUDGET_BYTES) noteGarbage(claim.bytes);
  }

  release(claim: Claim): void {
    claim.released = true;
    this.waiting.delete(claim);
    if (!this.admitted.delete(claim)) return;
    this.admittedBytes -= claim.bytes;
    if (this.waiting.size || claim.bytes > BUDGET_BYTES) noteGarbage(claim.bytes);
    this.largest = undefined;
    for (const other of this.admitted) this.compare(other);
    for (const next of this.waiting) {
      // Half of the budget is left for these to grow into.
      if (this.sharedBytes >= BUDGET_BYTES / 2) break;
      this.waiting.delete(next);
      this.admit(next);
    }
    for (const next of this.admitted) {
      if (next !== this.largest && !this.hasRoom) continue;
      next.paused?.resume();
      next.paused = undefined;
    }
  }

  private get sharedBytes(): number {
    return this.admittedBytes - (this.largest?.bytes ?? 0);
  }

  private get hasRoom(): boolean {
    return this.sharedBytes < BUDGET_BYTES;
  }

  private compare(claim: Claim): void {
    if (claim.bytes > (this.largest?.bytes ?? 0)) this.largest = claim;
  }

  private admit(claim: Claim): void {
    this.admitted.add(claim);
    this.admittedBytes += claim.bytes;
    this.compare(claim);
  }
}
