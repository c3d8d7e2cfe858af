import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../../../base/log.js";
import { dataStart, SHORT_NAME } from "../../../document/raw-events.js";
import { parseJson, stringifyJson } from "../../../json/json.js";
import type { Json } from "../../../json/value.js";
import { decodeBatch } from "../../../spool/batch.js";
import type { Refusal } from "../../../spool/quarantine.js";
import type { Spool } from "../../../spool/spool.js";
import { JsonWriter } from "../json-writer.js";
import type { FeedCounts, Sink, SinkFacts, SpooledBatch, WriteOptions } from "../sink.js";
import { type Broker, RefusedMessage, type StompConnection } from "./connection.js";
import type { Selection } from "./selection.js";

interface FeedOptions {
  broker: Broker;
  selection: Selection;
  spool: Spool;
  maxBacklogBytes: number;
  ttl: number | null;
  bytesMessages: boolean;
  /** What changes a type's data for the feed, if anything does. */
  shapeOf(type: string): ((data: Json) => Json) | undefined;
  log: Log;
}

interface Message {
  type: string;
  destination: string;
  documents: Buffer;
  at: number;
  /** It is counted as sent or as dropped. */
  settled: boolean;
}

const WINDOW = { messages: 1000, bytes: 2 ** 20 };
const LOOK_AHEAD_MS = 1000;

/** Publishes the data of chosen events over STOMP. A message is sent again until the broker gives its receipt. */
export class FeedSink implements Sink {
  readonly name = "feed";
  readonly maxBacklogBytes: number;
  private readonly tally: Tally;
  private readonly refusals = new Refusals();
  private readonly json = new JsonWriter();
  /** The messages of the batches in hand, by position, so that a retry sends only what is still owed. */
  private readonly inHand = new Map<number, Message[]>();
  /** The last window, which may outlast a write that was given up. */
  private inFlight: Promise<unknown> = Promise.resolve();
  private closed = false;

  constructor(private readonly options: FeedOptions) {
    this.maxBacklogBytes = options.maxBacklogBytes;
    this.tally = new Tally(options.selection, options.spool, this.name);
    void this.keepCounting();
  }

  facts(): SinkFacts {
    const { tally } = this;
    const counts = { written: tally.total("sent"), dropped: tally.total("dropped"), ignored: tally.ignored };
    return { error: this.options.broker.fault, ...counts, types: Object.fromEntries(tally.types) };
  }

  async write(batches: readonly SpooledBatch[], { signal }: WriteOptions): Promise<Refusal[]> {
    const messages = this.owed(batches);
    for (let next = 0; next < messages.length; ) {
      await this.inFlight;
      const connection = await this.options.broker.connected();
      signal.throwIfAborted();
      const receipts: Promise<void>[] = [];
      for (let bytes = 0; next < messages.length && receipts.length < WINDOW.messages && bytes < WINDOW.bytes; next++) {
        const body = this.bodyOf(messages[next]);
        bytes += body.length;
        receipts.push(this.send(connection, messages[next], body));
      }
      const outcomes = Promise.allSettled(receipts);
      this.inFlight = outcomes;
      for (const outcome of await outcomes) if (outcome.status === "rejected") throw outcome.reason;
    }
    for (const { position } of batches) this.inHand.delete(position);
    return [];
  }

  skip(batches: readonly SpooledBatch[]): void {
    const messages = this.owed(batches);
    for (const message of messages) this.settle(message, "dropped");
    for (const { position } of batches) this.inHand.delete(position);
    const warning = `the feed is more than ${this.maxBacklogBytes} bytes behind, and drops its oldest events`;
    if (messages.length) this.options.log.warnSparingly("skips of the feed", "", warning);
  }

  close(): Promise<void> {
    this.closed = true;
    return this.options.broker.close();
  }

  private owed(batches: readonly SpooledBatch[]): Message[] {
    this.tally.see(batches);
    return batches.flatMap((batch) => {
      const messages = this.inHand.get(batch.position) ?? [...this.messagesOf(batch)];
      this.inHand.set(batch.position, messages);
      return messages.filter(({ settled }) => !settled);
    });
  }

  private *messagesOf({ runs }: SpooledBatch): Generator<Message> {
    for (const run of runs) {
      const { type, documents } = run;
      for (const destination of this.options.selection.destinationsOf(run)) {
        for (let at = 0; at < documents.length; at += documents.readInt32LE(at))
          yield { type, destination, documents, at, settled: false };
      }
    }
  }

  private bodyOf({ type, documents, at }: Message): Buffer {
    const data = dataStart(documents, at);
    this.json.begin(documents, at);
    this.json.value(documents[data], data + SHORT_NAME);
    const body = this.json.take();
    const shape = this.options.shapeOf(type);
    return shape ? Buffer.from(stringifyJson(shape(parseJson(body.toString())))) : body;
  }

  private async send(connection: StompConnection, message: Message, body: Buffer): Promise<void> {
    const { ttl, bytesMessages, log } = this.options;
    if (this.refusals.isBarred(message.destination)) return this.settle(message, "dropped");
    const headers = {
      destination: message.destination,
      persistent: "false",
      expires: ttl ? Date.now() + ttl : undefined,
      // ActiveMQ makes a bytes message of a frame that states its length, and a text message of any other.
      "content-length": bytesMessages ? body.length : undefined,
    };
    try {
      await connection.request("SEND", headers, body);
      this.refusals.taken(message.destination);
      this.settle(message, "sent");
    } catch (error) {
      if (!(error instanceof RefusedMessage) || !this.refusals.refused(message.destination)) throw error;
      this.settle(message, "dropped");
      log.warnSparingly(
        "refused messages",
        message.type,
        `dropped a message to ${message.destination}: ${error.message}`,
      );
    }
  }

  private settle(message: Message, outcome: "sent" | "dropped"): void {
    if (!message.settled) this.tally.of(message.type)[outcome]++;
    message.settled = true;
  }

  private async keepCounting(): Promise<void> {
    while (!this.closed) {
      // A segment may go while it is read, once the sink has passed it, and so has counted it.
      await this.tally.lookAhead().catch(() => undefined);
      await sleep(LOOK_AHEAD_MS, undefined, { ref: false });
    }
  }
}

const TRIES = 3;
const BARRED_MS = 30_000;

/**
 * Decides when to give up on what a broker refuses. Each refusal costs the connection, so a destination that takes
 * nothing, such as one that we may not write to, is left alone for a while to let the others through.
 */
class Refusals {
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

const READ_BYTES = 2 * 2 ** 20;

/** Counts the feed's messages by type, from the moment they are spooled. */
class Tally {
  /** Events that were not chosen. */
  ignored = 0;
  readonly types: Map<string, FeedCounts>;
  private countedThrough = -1;

  constructor(
    private readonly selection: Selection,
    private readonly spool: Spool,
    private readonly reader: string,
  ) {
    this.types = new Map(selection.types.map((type) => [type, { enqueued: 0, sent: 0, dropped: 0 }]));
  }

  /** Only a chosen type has counts. */
  of(type: string): FeedCounts {
    return this.types.get(type) as FeedCounts;
  }

  total(count: keyof FeedCounts): number {
    return [...this.types.values()].reduce((sum, counts) => sum + counts[count], 0);
  }

  /** Takes batches in the spool's order, and counts each once. */
  see(batches: readonly SpooledBatch[]): void {
    for (const { position, runs, only = this.reader } of batches) {
      if (position <= this.countedThrough) continue;
      this.countedThrough = position;
      for (const run of only === this.reader ? runs : []) {
        const copies = this.selection.destinationsOf(run).length;
        if (copies) this.of(run.type).enqueued += copies * run.count;
        else this.ignored += run.count;
      }
    }
  }

  /** Counts what waits behind the batches that the sink has in hand. */
  async lookAhead(): Promise<void> {
    const { spool } = this;
    const { end } = spool;
    for (let from = Math.max(this.countedThrough, spool.positionOf(this.reader)); from < end; ) {
      const { records, next } = await spool.read(from, READ_BYTES);
      this.see(records.map(({ payload, ...place }) => ({ ...decodeBatch(payload), ...place })));
      from = next;
    }
  }
}
