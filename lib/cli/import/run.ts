import { setFlagsFromString } from "node:v8";
import { counted } from "../admin.js";
import { Delivery } from "../delivery.js";
import { CommandError, EXIT } from "../exit.js";
import { notify, ProgressBar } from "../progress.js";
import { type Batch, Batches } from "./batches.js";
import { type Content, withContent } from "./content.js";
import { FollowedFile } from "./follow.js";
import type { ImportOptions } from "./options.js";
import { Parts } from "./parts.js";
import { Reading } from "./read.js";
import { RecentUids } from "./recent-uids.js";
import { InputFault, type Notice, SAMPLE, UnknownFormat } from "./records.js";
import { membersOf, type Source, sourcesOf } from "./sources.js";
import { zoneOf } from "./times.js";
import { Printer, Uploader } from "./uploader.js";

const DEEPEST_ARCHIVE = 3;
const MOST_DECISIONS = 20;

export async function runImport(paths: string[], options: ImportOptions): Promise<void> {
  // Left alone, V8 lets garbage pile up the longer it runs, and a large file would take a fifth more memory.
  setFlagsFromString("--heap-growing-percent=20");
  // A wrong zone is a fault of the command line, whatever the files hold.
  zoneOf(options);
  const sources = await sourcesOf(paths);
  const job = new Import(
    options,
    sources.reduce((sum, { size }) => sum + size, 0),
  );
  if (!options.follow) return job.run(sources);
  if (paths.length > 1 || sources[0].path !== paths[0]) throw new CommandError("--follow takes one file", EXIT.usage);
  return job.follow(paths[0]);
}

const placeOf = ({ name }: Source, line?: number): string => (line ? `${name}, line ${line}` : name);

class Import {
  private readonly delivery: Delivery;
  private readonly bar = new ProgressBar();
  private readonly uids = new RecentUids();
  private readonly counts = { bytes: 0, read: 0, events: 0, earlier: 0, skipped: 0, retries: 0, taken: 0 };
  /** What was decided, and the files for which. */
  private readonly decisions = new Map<string, { name: string; others: number }>();

  constructor(
    private readonly options: ImportOptions,
    private readonly totalBytes: number,
  ) {
    this.delivery = new Delivery(options, notify);
  }

  async run(sources: readonly Source[]): Promise<void> {
    const { counts } = this;
    try {
      for (const source of sources) await this.take(source);
    } catch (error) {
      const advice = "Mend the cause and run it again: they won't be stored twice.";
      if (counts.events && !this.options.dryRun) notify(`Stopped after ${counted(counts.events)}. ${advice}`);
      throw error;
    } finally {
      this.delivery.close();
      this.bar.hide();
    }
    if (counts.skipped && !counts.events) throw new CommandError("no record is valid");
    if (!counts.taken) throw new CommandError("no file could be imported");
    this.report();
  }

  /** Whatever was sent can be found again, so it may be ended at any moment. */
  async follow(path: string): Promise<void> {
    const end = (): void => {
      this.report();
      process.exit(EXIT.ok);
    };
    process.on("SIGINT", end).on("SIGTERM", end);
    try {
      for (const file = new FollowedFile(path); ; await this.take(file))
        if (!this.options.dryRun) await this.catchUp(await file.rotations());
    } finally {
      this.delivery.close();
    }
  }

  /** Takes the newest rotated file that was begun, and those after it. Older ones were finished, or never wanted. */
  private async catchUp(rotations: readonly Source[]): Promise<void> {
    const passOver = (error: unknown): void => {
      if (!(error instanceof CommandError || error instanceof InputFault)) throw error;
    };
    for (const [index, source] of rotations.entries()) {
      if (!(await this.isBegun(source).catch(passOver))) continue;
      for (const later of rotations.slice(0, index + 1).reverse())
        await this.take(later).catch((error) =>
          error instanceof CommandError ? notify(error.message) : passOver(error),
        );
      return;
    }
  }

  private isBegun(source: Source): Promise<boolean> {
    return withContent(
      source,
      () => undefined,
      async (content) => {
        const batches = new Batches(this.options.key);
        const check = async (batch?: Batch) =>
          !!batch && !!(await new Parts(batch, 0).findStored(this.delivery, false));
        for await (const entries of new Reading(source, this.options, () => undefined).events(content)) {
          for (const entry of entries) {
            const first = entry.fault === undefined && batches.add(entry.value, entry.line);
            if (first) return check(first);
          }
        }
        return check(batches.last);
      },
    );
  }

  private async take(source: Source, depth = 0): Promise<void> {
    const { read } = this.counts;
    const onRead = (length: number): void => {
      if (!depth) this.counts.bytes += length;
    };
    try {
      await withContent(source, onRead, async (content) => {
        if (content.kind !== "zip") return this.send(source, content);
        if (depth === DEEPEST_ARCHIVE) throw new InputFault("it lies within too many archives; unpack it first");
        for (const member of membersOf(source.name, content.zip.members)) await this.take(member, depth + 1);
      });
    } catch (error) {
      if (!(error instanceof InputFault)) throw error;
      if (!source.isOptional || this.counts.read > read)
        throw new CommandError(`${placeOf(source, error.line)}: ${error.message}`);
      notify(
        `${source.name}: not taken, as ${error instanceof UnknownFormat ? "its content shows no format" : error.message}`,
      );
    }
  }

  private async send(source: Source, content: Content): Promise<void> {
    const { options, counts } = this;
    const notice: Notice = (line, message) => notify(`${placeOf(source, line)}: ${message}`);
    const onInvalid: Notice = (line, fault) => {
      if (!options.skipInvalid && !options.follow)
        throw new InputFault(`${fault} (--skip-invalid leaves such records out)`, line);
      counts.skipped++;
      notice(line, `skipped: ${fault}`);
    };
    const reading = new Reading(source, options, notice);
    const sender = options.dryRun ? new Printer(counts) : new Uploader(this.delivery, options, counts, onInvalid);
    const batches = new Batches(options.key);
    const ready: Batch[] = [];
    const read = { records: 0, length: 0, line: 0 };
    let isNoted = false;
    const flush = async (): Promise<void> => {
      for (const batch of ready.splice(0)) await sender.send(batch);
      await sender.flush(batches.last, reading.mayGrow);
      if (!isNoted) this.note(source, reading);
      isNoted = true;
    };
    try {
      for await (const entries of reading.events(content)) {
        for (const entry of entries) {
          read.records++;
          const sharesLine = entry.line === read.line;
          read.line = entry.line;
          if (entry.fault !== undefined)
            onInvalid(entry.line, (sharesLine ? `record ${read.records}: ` : "") + entry.fault);
          else if (entry.isLate) await sender.sendRest(entry.value.text, entry.line);
          else if (entry.value.uid && this.uids.repeats(entry.value.uid)) counts.retries++;
          else {
            counts.read++;
            read.length += entry.value.text.length;
            const batch = batches.add(entry.value, entry.line);
            if (batch) ready.push(batch);
          }
        }
        if (!entries.length) await flush();
        // Mending a record of the sample may change how all are read, so none is sent before the sample has passed.
        if (read.records >= SAMPLE.records || read.length >= 4 * SAMPLE.length)
          for (const batch of ready.splice(0)) await sender.send(batch);
        if (!(options.dryRun && process.stdout.isTTY))
          this.bar.show(
            options.follow ? Number.NaN : counts.bytes / this.totalBytes,
            `${counted(counts.read)}  ${source.name}`,
          );
      }
      await flush();
      counts.taken++;
    } finally {
      await sender.flush();
    }
  }

  private note({ name }: Source, reading: Reading): void {
    const { dryRun = false, follow } = this.options;
    const decided = reading.decisions(dryRun);
    const alike = decided && this.decisions.get(decided);
    if (alike) alike.others++;
    else if (decided) {
      this.decisions.set(decided, { name, others: 0 });
      if (follow) notify(`${name}: ${decided}`);
    }
  }

  private report(): void {
    const { counts, options, delivery } = this;
    const summary = [
      `${options.dryRun ? "Would import" : "Imported"} ${counted(counts.events)}`,
      counts.earlier && `${counts.earlier.toLocaleString("en-US")} of them stored before`,
      counts.skipped && `skipped ${counted(counts.skipped, "invalid record")}`,
      counts.retries && `left out ${counted(counts.retries, "repeated line")} of the archive`,
    ];
    notify(`${summary.filter(Boolean).join(", ")}.`);
    for (const [decided, { name, others }] of options.follow ? [] : [...this.decisions].slice(0, MOST_DECISIONS))
      notify(`${name}${others ? ` and ${counted(others, "other file")}` : ""}: ${decided}`);
    if (delivery.expired) {
      const remedy = 'lengthen it with "cuboid retention TYPE LENGTH --reopen", and import them again';
      notify(`No query will see ${counted(delivery.expired)} from before the horizon of a retention; ${remedy}.`);
    }
    if (delivery.cannotTellStored)
      notify(
        "The collector couldn't tell what is stored. If a file has grown since its last import, up to one batch of it is now there twice.",
      );
  }
}
