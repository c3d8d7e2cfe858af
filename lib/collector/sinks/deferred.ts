// When a sink fails for one type alone, that type's events move from the collector's spool to a spool of their own,
// with a pump of its own. So the other types go on, and these are retried, in order and through restarts, until the
// sink takes them. The folder goes once it has drained.
import { hash } from "node:crypto";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { codeOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { Semaphore } from "../../base/semaphore.js";
import { type Batch, encodeBatch } from "../../spool/batch.js";
import { Spool } from "../../spool/spool.js";

/** What is needed here of a Pump. */
interface DeferredPump {
  readonly problem: string | undefined;
  readonly backlogAgeMs: number;
  pause(): void;
  resume(): void;
  flush(): Promise<void>;
  close(): Promise<void>;
}

interface Queue {
  spool: Spool;
  pump: DeferredPump;
  /** Why the type was last deferred, and where its spool stood. It holds until the pump has moved on. */
  cause?: { reason: string; position: number };
}

/** Each type keeps a few files open. When more types than this fail, the whole destination counts as failing. */
const MAX_TYPES = 100;
const CLEAN_EVERY_MS = 1000;

// The hash keeps apart types that differ only in case.
const folderName = (type: string): string => `${type}.${hash("sha256", type).slice(0, 8)}`;

export class DeferredTypes {
  private readonly queues = new Map<string, Queue>();
  private readonly changes = new Semaphore(1);
  private readonly cleaner = setInterval(() => this.removeDrained(), CLEAN_EVERY_MS).unref();

  constructor(
    private readonly folder: string,
    private readonly sinkName: string,
    private readonly log: Log,
    private readonly startPump: (type: string, spool: Spool) => DeferredPump,
  ) {}

  /** Takes up what the last run left. */
  async recover(): Promise<void> {
    const names = await readdir(this.folder).catch((error) =>
      codeOf(error) === "ENOENT" ? [] : Promise.reject(error),
    );
    for (const name of names) {
      const [type] = name.split(".");
      if (name === folderName(type)) await this.open(type);
    }
  }

  get pumps(): DeferredPump[] {
    return [...this.queues.values()].map(({ pump }) => pump);
  }

  /** The types that are still failing, and why. Their new events belong here too. */
  get failing(): Map<string, string> {
    const failing = new Map<string, string>();
    for (const [type, { spool, pump, cause }] of this.queues) {
      const unproven = cause && spool.positionOf(this.sinkName) <= cause.position;
      const problem = pump.problem ?? (unproven ? cause.reason : undefined);
      if (problem) failing.set(type, problem);
    }
    return failing;
  }

  /** Of one type, or of all. */
  backlogBytes(type?: string): number {
    if (type !== undefined) return this.queues.get(type)?.spool.backlogBytes() ?? 0;
    return [...this.queues.values()].reduce((sum, { spool }) => sum + spool.backlogBytes(), 0);
  }

  /** Resolves once the batches' events of these types are durable here. */
  keep(batches: readonly Batch[], reasons: ReadonlyMap<string, string>): Promise<void> {
    return this.changes.run(async () => {
      const added = [...reasons].filter(([type]) => !this.queues.has(type));
      if (this.queues.size + added.length > MAX_TYPES) throw new Error(added[0][1]);
      for (const [type, reason] of reasons) {
        const records = batches
          .map(({ stamp, digest, runs }) => ({ stamp, digest, runs: runs.filter((run) => run.type === type) }))
          .filter(({ runs }) => runs.length > 0);
        const queue = this.queues.get(type) ?? (await this.open(type));
        queue.cause = { reason, position: queue.spool.positionOf(this.sinkName) };
        await Promise.all(records.map((record) => queue.spool.append(encodeBatch(record))));
      }
    });
  }

  close(): Promise<void> {
    clearInterval(this.cleaner);
    return this.changes.run(async () => {
      await Promise.all([...this.queues.values()].map(({ spool, pump }) => pump.close().then(() => spool.close())));
    });
  }

  private async open(type: string): Promise<Queue> {
    const spool = await Spool.open(join(this.folder, folderName(type)), {
      readers: [this.sinkName],
      // These events have been acknowledged. The intake refuses a type's new ones when too many wait.
      maxBytes: Number.POSITIVE_INFINITY,
      report: (message) => this.log.warnSparingly("spool", message, message),
    });
    const queue = { spool, pump: this.startPump(type, spool) };
    this.queues.set(type, queue);
    return queue;
  }

  private removeDrained(): void {
    const remove = async (): Promise<void> => {
      for (const [type, { spool, pump }] of this.queues) {
        if (spool.backlogBytes() > 0) continue;
        this.queues.delete(type);
        await pump.close();
        await spool.close();
        await rm(spool.folder, { recursive: true });
      }
    };
    // An empty spool that can't be removed is only found again at the next start.
    if (this.queues.size) this.changes.run(remove).catch(() => undefined);
  }
}
