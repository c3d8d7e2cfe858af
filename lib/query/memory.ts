import { noteGarbage } from "../base/garbage.js";
import { QueryError } from "./errors.js";

/** A query may always hold this much, so that large ones can't starve small ones. */
const FREE_BYTES = 2 * 2 ** 20;
/** More than this is freed at once, so that the next pass or query doesn't grow beside it. */
const COLLECTED_BYTES = 64 * 2 ** 20;

/** The memory that all running queries share for the values, groups and buckets that they gather. */
export interface MemoryPool {
  readonly limit: number;
  used: number;
}

/** One query's share of the pool. */
export class Allowance {
  #held = 0;
  /** Whether it has asked for more than there is, since it last gave all back. */
  wasRefused = false;

  constructor(readonly pool: MemoryPool) {}

  take(bytes: number): void {
    this.#held += bytes;
    this.pool.used += bytes;
    if (this.pool.used <= this.pool.limit || this.#held <= Math.min(FREE_BYTES, this.pool.limit)) return;
    this.wasRefused = true;
    if (this.#held <= this.pool.limit)
      throw new QueryError("busy", "evaluator busy", "other queries hold the memory that this one needs; try again");
    const advice = "use a shorter step or range, fewer groups or a filter, or raise query-memory";
    throw new QueryError(
      "query_too_large",
      "query too large",
      `it needs more than ${this.pool.limit / 2 ** 20} MiB; ${advice}`,
    );
  }

  giveBack(bytes = this.#held): void {
    this.#held -= bytes;
    if (this.#held === 0) this.wasRefused = false;
    this.pool.used -= bytes;
    if (bytes > COLLECTED_BYTES) noteGarbage(bytes);
  }
}
