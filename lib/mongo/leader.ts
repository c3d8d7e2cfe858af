import { randomUUID } from "node:crypto";
import type { Collection, Db } from "mongodb";

const TERM_MS = 15_000;
const RENEW_MS = 3000;

/**
 * Elects one process for a job, by a lease that runs on MongoDB's clock. A process that was frozen may still believe
 * that it leads, so the job must bear being done twice.
 */
export class Leader {
  /** The last election's outcome, however long ago that was. */
  elected = false;
  private readonly id = randomUUID();
  private readonly leases: Collection<{ _id: string; holder: string }>;
  private askedAt = -Infinity;

  constructor(
    db: Db,
    private readonly job: string,
  ) {
    this.leases = db.collection("cuboid_leases");
  }

  get leads(): boolean {
    return this.elected && performance.now() - this.askedAt < TERM_MS - RENEW_MS;
  }

  /** Takes or renews the lease if that is due. Call it about once a second. */
  async campaign(): Promise<void> {
    const now = performance.now();
    if (now - this.askedAt < RENEW_MS) return;
    const isFree = { $or: [{ $eq: ["$holder", this.id] }, { $lt: ["$until", "$$NOW"] }] };
    const ours = { _id: "$_id", version: 1, holder: this.id, until: { $add: ["$$NOW", TERM_MS] } };
    const lease = await this.leases.findOneAndUpdate(
      { _id: this.job },
      [{ $replaceWith: { $cond: [isFree, ours, "$$ROOT"] } }],
      { upsert: true, returnDocument: "after" },
    );
    this.elected = lease?.holder === this.id;
    this.askedAt = now;
  }

  async resign(): Promise<void> {
    if (!this.elected) return;
    this.elected = false;
    await this.leases.deleteOne({ _id: this.job, holder: this.id });
  }
}
