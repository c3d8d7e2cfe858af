import { InputError } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { DerivedIds, FreshIds, Stamps } from "../../document/ids.js";
import type { Event } from "../../event/event.js";
import { type EventRules, EventValidator } from "../../event/validator.js";
import type { Caller } from "../../http/caller.js";
import { publicError } from "../../http/replies.js";
import { excerpt } from "../../json/json.js";
import { decodeText } from "../../json/text.js";
import { encodeBatch } from "../../spool/batch.js";
import { type Spool, SpoolUnavailableError } from "../../spool/spool.js";
import { BatchBuilder } from "./batch-builder.js";
import { FastPath } from "./fast-path.js";
import type { Horizons } from "./horizons.js";
import type { KnownTypes } from "./known-types.js";
import type { SchemaCheck } from "./schema-check.js";
import type { Origin, Statistics } from "./statistics.js";

/** `spooled`: the events are on disk. `stored`: they are in MongoDB too, and any query sees them. */
export type Acknowledgement = "stored" | "spooled";

export interface Sender {
  caller?: Caller;
  /** The request's bytes, after decompression. */
  body?: Buffer;
  /** With it, the same body is stored once however often it comes. */
  idempotencyKey?: string;
  /** Hears, before the acknowledgement, how many events were older than their retention keeps. */
  onExpired?(count: number): void;
}

interface IntakeParts {
  spool: Spool;
  types: KnownTypes;
  horizons: Horizons;
  statistics: Statistics;
  log: Log;
  rules: EventRules;
  blobThreshold: number | null;
  schemas: SchemaCheck;
  /** Whether a type's deferred events have reached their limit, so that new ones are refused. */
  isBackedUp(type: string): boolean;
  /** Whether the batch that ends at a position of the spool has been stored, after a bounded wait. */
  stored(end: number): Promise<boolean> | boolean;
}

const REASONS: Record<number, string> = { 403: "forbidden", 413: "limit", 500: "internal", 503: "unavailable" };

/** Validates the sources' events, serialises them and appends them to the spool. */
export class Intake {
  readonly validator: EventValidator;
  readonly statistics: Statistics;
  private readonly ids = new FreshIds();
  private readonly stamps = new Stamps();
  private readonly expiryListeners = new WeakMap<BatchBuilder, Sender["onExpired"]>();

  constructor(private readonly parts: IntakeParts) {
    this.statistics = parts.statistics;
    this.validator = new EventValidator(parts.rules, (member, type) => {
      const message = `dropped the member ${excerpt(member)} of an event of the type ${type}; only type, time, id and data are kept`;
      parts.log.warnSparingly("unknown members", member.slice(0, 60), message);
    });
  }

  /** Takes all of the events or none. Throws an InputError, whose status is 503 if a later try may work. */
  accept(origin: Origin, events: Iterable<Event>, sender: Sender = {}): Promise<Acknowledgement> {
    const builder = this.newBatch(sender);
    builder.add(events);
    return this.submit(origin, builder);
  }

  /** As `accept`, for a body of events in JSON. */
  acceptJson(origin: Origin, body: Buffer, charset: string | undefined, sender: Sender): Promise<Acknowledgement> {
    const { validator } = this;
    const { blobThreshold, schemas } = this.parts;
    const builder = this.newBatch(sender);
    const fastPath = new FastPath(body, { validator, blobThreshold, hasSchema: schemas.watches });
    try {
      if (/^(utf-?8)?$/i.test(charset ?? "")) builder.add(fastPath.events());
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    if (builder.count) this.statistics.tookFastPath(builder.count - fastPath.parsedCount);
    else {
      const text = decodeText(body, charset);
      if (!/\S/.test(text))
        throw new InputError(
          "invalid_json",
          "SyntaxError: the body is empty; send an event, an array of them or JSON Lines",
        );
      builder.add(validator.eventsIn(text));
    }
    return this.submit(origin, builder);
  }

  /** For a source that gathers a batch bit by bit, or keeps the good events among bad ones. */
  newBatch({ caller, body, idempotencyKey, onExpired }: Sender = {}): BatchBuilder {
    const { types, blobThreshold, schemas } = this.parts;
    const admitType = (type: string, others: ReadonlySet<string>): void => {
      caller?.requireType(type);
      if (!types.has(type)) types.check([...others, type]);
    };
    const ids = idempotencyKey && body ? new DerivedIds(idempotencyKey, body) : this.ids;
    const parts = { ids, stamps: this.stamps, blobThreshold, admitType, check: schemas.check };
    const builder = new BatchBuilder(parts, body?.length);
    if (onExpired) this.expiryListeners.set(builder, onExpired);
    return builder;
  }

  /** A batch that met a 503 can be submitted again. Without `waits`, it resolves as soon as the batch is spooled. */
  async submit(origin: Origin, builder: BatchBuilder, waits = true): Promise<Acknowledgement> {
    if (builder.count === 0) return "stored";
    const { spool, types, horizons, isBackedUp } = this.parts;
    const unavailable = (cause: string): InputError =>
      new InputError("unavailable", `unavailable: ${cause}; nothing was stored, so send it again later`);
    types.check(builder.types);
    for (const type of builder.types) {
      if (isBackedUp(type)) throw unavailable(`MongoDB takes no events of the type ${type}, and too many of them wait`);
      types.add(type);
    }
    const batch = builder.toBatch();
    const expired = horizons.countExpired(batch.runs, builder.earliest);
    let end: number;
    try {
      end = await spool.append(encodeBatch(batch));
    } catch (error) {
      throw error instanceof SpoolUnavailableError ? unavailable(error.message) : error;
    }
    this.statistics.accepted(origin, builder.count);
    const stored = waits && this.parts.stored(end);
    return this.acknowledge(origin, batch.stamp, stored, expired, this.expiryListeners.get(builder));
  }

  /** Apart from `submit`, so that the batch's bytes are not held while it waits. */
  private async acknowledge(
    origin: Origin,
    stamp: number,
    stored: Promise<boolean> | boolean,
    expired: Promise<Map<string, number>>,
    onExpired: Sender["onExpired"],
  ): Promise<Acknowledgement> {
    let total = 0;
    for (const [type, count] of await expired) {
      total += count;
      this.statistics.lost("dropped", origin, "expired", count);
      const remedy = `to take such events, lengthen it with cuboid retention ${type} and --reopen`;
      const message = `no query will see ${count} events of the type ${type}, which are older than its retention; ${remedy}`;
      this.parts.log.warnSparingly("expired events", type, message);
    }
    if (total) onExpired?.(total);
    const acknowledgement = (await stored) ? "stored" : "spooled";
    this.statistics.acknowledged(origin, (this.stamps.next() - stamp) / 1e6);
    return acknowledgement;
  }

  /** Counts and logs input that wasn't taken: as refused if its sender is told, and otherwise as dropped. */
  note(outcome: "refused" | "dropped", origin: Origin, error: unknown, events = 1): InputError {
    const { log } = this.parts;
    const shown = publicError(error, log);
    this.statistics.lost(outcome, origin, REASONS[shown.status] ?? "invalid", events);
    const { source } = origin;
    log.warnSparingly(`${outcome} input`, `${source} ${shown.code}`, `${outcome} ${source} input: ${shown.message}`);
    return shown;
  }

  /** Runs a source's work, and notes a refusal before passing it on. */
  async noting<T>(origin: Origin, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw this.note("refused", origin, error);
    }
  }
}
