import { InputError } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { DerivedIds, FreshIds, Stamps } from "../../document/ids.js";
import type { Event } from "../../event/event.js";
import { type EventRules, EventValidator } from "../../event/validator.js";
import type { Caller } from "../../http/caller.js";
import { excerpt } from "../../json/json.js";
import { decodeText } from "../../json/text.js";
import { encodeBatch } from "../../spool/batch.js";
import { type Spool, SpoolUnavailableError } from "../../spool/spool.js";
import { BatchBuilder } from "./batch-builder.js";
import { commonEvents } from "./fast-path.js";
import type { KnownTypes } from "./known-types.js";
import type { Origin, Statistics } from "./statistics.js";

/** `spooled`: the events are on disk. `stored`: they are in MongoDB too, and any query sees them. */
export type Acknowledgement = "stored" | "spooled";

export interface Sender {
  caller?: Caller;
  /** The request's bytes, after decompression. */
  body?: Buffer;
  /** With it, the same body is stored once however often it comes. */
  idempotencyKey?: string;
}

/** Sees the valid events of some types, whichever way they came in. */
export interface SchemaCheck {
  watches(type: string): boolean;
  /** Throws an InputError to refuse the event. */
  check(event: Event, index: number): void;
}

export interface IntakeParts {
  spool: Spool;
  types: KnownTypes;
  statistics: Statistics;
  log: Log;
  rules: EventRules;
  blobThreshold: number | null;
  screen: SchemaCheck;
  /** Whether the batch that ends at a position of the spool has been stored, after a bounded wait. */
  stored(end: number): Promise<boolean> | boolean;
}

const REASONS: Record<number, string> = { 403: "forbidden", 413: "limit", 503: "unavailable" };

/** The one door from the sources into the spool. */
export class Intake {
  readonly validator: EventValidator;
  readonly statistics: Statistics;
  private readonly ids = new FreshIds();
  private readonly stamps = new Stamps();

  constructor(private readonly parts: IntakeParts) {
    this.statistics = parts.statistics;
    this.validator = new EventValidator(parts.rules, (member, type) => {
      const message = `dropped the member ${excerpt(member)} of an event of the type ${type}; only type, time, id and data are kept`;
      parts.log.warnSparingly("unknown members", member.slice(0, 60), message);
    });
  }

  /** Takes all of the events or none. Throws an InputError, whose status is 503 if a later try may work. */
  accept(way: Origin, events: Iterable<Event>, sender: Sender = {}): Promise<Acknowledgement> {
    const draft = this.draft(sender);
    draft.add(events);
    return this.submit(way, draft);
  }

  /** As `accept`, for a body of events in JSON. */
  acceptJson(way: Origin, body: Buffer, charset: string | undefined, sender: Sender): Promise<Acknowledgement> {
    const { validator } = this;
    const { blobThreshold, screen } = this.parts;
    const isScreened = screen.watches;
    const draft = this.draft(sender);
    try {
      if (/^(utf-?8)?$/i.test(charset ?? "")) draft.add(commonEvents(body, { validator, blobThreshold, isScreened }));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    if (draft.count === 0) {
      const text = decodeText(body, charset);
      if (!/\S/.test(text))
        throw new InputError(
          "invalid_json",
          "SyntaxError: the body is empty; send an event, an array of them or JSON Lines",
        );
      draft.add(validator.eventsIn(text));
    }
    return this.submit(way, draft);
  }

  /** For a source that gathers a batch bit by bit, or keeps the good events among bad ones. */
  draft({ caller, body, idempotencyKey }: Sender = {}): BatchBuilder {
    const { types, blobThreshold, screen } = this.parts;
    const admitType = (type: string, others: ReadonlySet<string>): void => {
      caller?.requireType(type);
      if (!types.has(type)) types.check([...others, type]);
    };
    const ids = idempotencyKey && body ? new DerivedIds(idempotencyKey, body) : this.ids;
    return new BatchBuilder({ ids, stamps: this.stamps, blobThreshold, admitType, screen: screen.check }, body?.length);
  }

  /** A draft that met a 503 can be submitted again. Without `waits`, it resolves as soon as the draft is spooled. */
  async submit(way: Origin, draft: BatchBuilder, waits = true): Promise<Acknowledgement> {
    if (draft.count === 0) return "stored";
    const { spool, types } = this.parts;
    types.check(draft.types);
    for (const type of draft.types) types.add(type);
    const batch = draft.toBatch();
    let end: number;
    try {
      end = await spool.append(encodeBatch(batch));
    } catch (error) {
      if (!(error instanceof SpoolUnavailableError)) throw error;
      throw new InputError("unavailable", `unavailable: ${error.message}; nothing was stored, so send it again later`);
    }
    this.statistics.accepted(way, draft.count);
    return this.acknowledge(way, batch.stamp, waits && this.parts.stored(end));
  }

  /** Apart from `submit`, so that the batch's bytes are not held while it waits. */
  private async acknowledge(way: Origin, stamp: number, stored: Promise<boolean> | boolean): Promise<Acknowledgement> {
    const acknowledgement = (await stored) ? "stored" : "spooled";
    this.statistics.acknowledged(way, (this.stamps.next() - stamp) / 1e6);
    return acknowledgement;
  }

  /** Counts and logs input that wasn't taken: as refused if its sender is told, and otherwise as dropped. */
  note(outcome: "refused" | "dropped", way: Origin, error: unknown, events = 1): void {
    if (!(error instanceof InputError)) return;
    this.statistics.lost(outcome, way, REASONS[error.status] ?? "invalid", events);
    const subject = `${way.source} ${error.message.split(":", 1)[0]}`;
    this.parts.log.warnSparingly(`${outcome} input`, subject, `${outcome} ${way.source} input: ${error.message}`);
  }

  /** Runs a source's work, and notes a refusal before passing it on. */
  async noting<T>(way: Origin, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      this.note("refused", way, error);
      throw error;
    }
  }
}
