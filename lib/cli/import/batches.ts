// A change to the rules in this file makes an import that an earlier release began store its events again.
import { createHash, type Hash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Line } from "./events.js";

const EVENTS = { fewest: 100, usual: 1024 };
const LONGEST = 2 ** 20;

export const identityOf = ({ text, start = text }: Line): string => start;

export class Batch {
  readonly lines: Line[] = [];
  /** Where in the input each event starts. */
  readonly lineNumbers: number[] = [];
  /** Set once no event can be added. */
  key?: string;
  uids = "";
  private hashed?: { hash: Hash; count: number; uids: string };

  constructor(private readonly salt: string) {}

  /** Of the first so many events. Asking for one count after another takes one pass. */
  digestOf(count: number): string {
    const { uids } = this;
    if (!this.hashed || this.hashed.count > count || this.hashed.uids !== uids)
      this.hashed = { hash: createHash("sha256").update(`${this.salt}\n${uids}\n`), count: 0, uids };
    const { hash, count: from } = this.hashed;
    if (count > from) hash.update((from ? "," : "") + this.lines.slice(from, count).map(identityOf).join());
    this.hashed.count = count;
    return hash.copy().digest().toString("hex", 0, 16);
  }
}

/**
 * Cuts one input into batches whose ends and keys follow from the events alone. The same events so give the same
 * requests under any file name or compression, and an edit changes the batch around it but not all that follow.
 */
export class Batches {
  /** The one with the latest event. */
  last?: Batch;
  private length = 0;
  /** Equal batches in one input are not retries of each other. */
  private readonly occurrences = new Map<string, number>();

  constructor(private readonly salt = "") {}

  /** Gives the batch before, if this event begins another. */
  add(line: Line, lineNumber: number): Batch | undefined {
    const before = this.last?.key ? this.last : undefined;
    if (!this.last || before) this.last = new Batch(this.salt);
    const batch = this.last;
    const identity = identityOf(line);
    const count = batch.lines.push(line);
    batch.lineNumbers.push(lineNumber);
    batch.uids += line.uid ?? "";
    this.length += identity.length;
    if (this.length >= LONGEST || (count >= EVENTS.fewest && crc32(identity) % EVENTS.usual === 0)) {
      const digest = batch.digestOf(count);
      const occurrence = (this.occurrences.get(digest) ?? 0) + 1;
      this.occurrences.set(digest, occurrence);
      batch.key = `import-${digest}-${occurrence}`;
      this.length = 0;
    }
    return before;
  }
}
