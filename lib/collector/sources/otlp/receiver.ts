import { InputError } from "../../../base/errors.js";
import type { Event } from "../../../event/event.js";
import { EventError } from "../../../event/validator.js";
import type { Caller } from "../../../http/caller.js";
import { stringifyJson } from "../../../json/json.js";
import type { BatchBuilder } from "../../intake/batch-builder.js";
import type { Acknowledgement, Intake } from "../../intake/intake.js";
import type { Origin } from "../../intake/statistics.js";
import { Attributes } from "./attributes.js";
import { decode, type Encoding, encode } from "./encodings.js";
import type { Attributed, Metric, Scope } from "./messages.js";
import {
  fromLog,
  fromPoint,
  fromSpan,
  pointsOf,
  resourceOf,
  type Shared,
  sharedBy,
  type Translated,
} from "./records.js";

export { encode };

export type Signal = keyof typeof SIGNALS;

const SIGNALS = {
  Logs: { type: "otel_log", member: "logRecords", rejected: "rejectedLogRecords", translate: fromLog },
  Spans: { type: "otel_span", member: "spans", rejected: "rejectedSpans", translate: fromSpan },
  Metrics: { type: "otel_metric", member: "metrics", rejected: "rejectedDataPoints", translate: fromPoint },
};

export interface Export {
  signal: Signal;
  origin: Origin;
  encoding: Encoding;
  /** After decompression. */
  body: Buffer;
  caller: Caller;
}

/** The records of one resource and scope, or why none of them can be taken. */
interface Group {
  shared: Shared | InputError;
  records: unknown[];
}

const BYTES_A_MESSAGE = 8;
/** About what an event takes besides the text that it shares with others. */
const BYTES_AN_EVENT = 64;
const REMEMBERED_ZEROS = 200_000;

/** Takes OTLP's export requests, however they came. */
export class Receiver {
  /** The ids of the counters' starting zeros that are stored. One that is forgotten and stored again replaces itself. */
  private readonly zeros = new Set<string>();

  constructor(
    private readonly intake: Intake,
    private readonly maxBodyBytes: number,
  ) {}

  /** Resolves to the encoded response. Rejects with an InputError if nothing was taken. */
  async receive(request: Export): Promise<{ reply: Buffer; acknowledgement: Acknowledgement }> {
    const { signal, origin, encoding } = request;
    const { builder, zeros, refused, cause } = this.batchOf(request);
    const acknowledgement = await this.intake.submit(origin, builder);
    if (this.zeros.size > REMEMBERED_ZEROS) this.zeros.clear();
    for (const id of zeros) this.zeros.add(id);
    if (cause) this.intake.note("refused", origin, cause, refused);
    const errorMessage = cause instanceof EventError ? cause.unnumbered : cause?.message;
    const response = cause ? { partialSuccess: { [SIGNALS[signal].rejected]: String(refused), errorMessage } } : {};
    return { reply: encode(`${signal}Response`, response, encoding), acknowledgement };
  }

  private batchOf(request: Export): { builder: BatchBuilder; zeros: string[]; refused: number; cause?: InputError } {
    const { signal, body, caller } = request;
    const { type, translate } = SIGNALS[signal];
    const { validator } = this.intake;
    caller.requireType(type);
    const attributes = new Attributes(validator.rules.maxNesting);
    const faults: { refused: number; cause?: InputError } = { refused: 0 };
    const refuse = (cause: InputError): void => {
      faults.refused++;
      faults.cause ??= cause;
    };

    const translated: Translated[] = [];
    for (const { shared, records } of this.groupsOf(request, attributes)) {
      for (const record of records) {
        const made =
          shared instanceof InputError ? shared : orRefusal(() => translate(record as never, shared, attributes));
        if (made instanceof InputError) refuse(made);
        else translated.push(made);
      }
    }

    // Without a time, equal bytes may well be another record.
    const dated = translated.every(({ time }) => time !== undefined);
    const builder = this.intake.newBatch({ caller, body, idempotencyKey: dated ? type : undefined });
    const add = (event: Event) =>
      orRefusal(() => {
        if (validator.rules.propertyNames === "cube") validator.event({ type, time: 0, data: event.data }, 0);
        builder.add([event]);
      });
    const zeros = new Map<string, Event>();
    const arrival = Date.now();
    for (const { time = arrival, data, zero } of translated) {
      const refusal = add({ type, time, dated, data });
      if (refusal) refuse(refusal);
      else if (zero && !this.zeros.has(zero.id) && !zeros.has(zero.id))
        zeros.set(zero.id, { type, id: zero.id, ...zero.make() });
    }
    // Last, since another collector may add other zeros, and a record's id follows from its place.
    for (const zero of zeros.values()) add(zero);
    return { builder, zeros: [...zeros.keys()], ...faults };
  }

  /** What records share is copied into each of their events, so the copies count against max-body-bytes. */
  private groupsOf({ signal, body, encoding }: Export, attributes: Attributes): Group[] {
    type Envelope = Record<string, Envelope[]> & { resource?: Attributed; scope?: Scope };
    const request = decode(`${signal}Request`, body, encoding, this.maxBodyBytes / BYTES_A_MESSAGE) as Envelope;
    const groups: Group[] = [];
    let bytes = 0;
    const spend = (count: number): void => {
      bytes += count;
      if (bytes <= this.maxBodyBytes) return;
      const cause = `with its resource and scope in each record, it passes max-body-bytes, which is ${this.maxBodyBytes}`;
      throw new InputError("body_too_large", `body too large: ${cause}; send smaller batches`);
    };
    for (const { resource, [`scope${signal}`]: scopes } of request[`resource${signal}`]) {
      const fromResource = orRefusal(() => resourceOf(resource, attributes));
      for (const { scope, [SIGNALS[signal].member]: items } of scopes) {
        const points = signal === "Metrics" ? (items as unknown as Metric[]).flatMap(pointsOf) : undefined;
        const records = points ?? items;
        if (!records.length) continue;
        for (const { metric } of points ?? []) spend(metric.name.length + metric.unit.length);
        const shared =
          fromResource instanceof InputError
            ? fromResource
            : orRefusal(() => sharedBy(fromResource, scope, attributes));
        const sharedBytes = shared instanceof InputError ? 0 : Buffer.byteLength(stringifyJson(shared));
        spend(records.length * (sharedBytes + BYTES_AN_EVENT));
        groups.push({ shared, records });
      }
    }
    return groups;
  }
}

function orRefusal<Value>(make: () => Value): Value | InputError {
  try {
    return make();
  } catch (error) {
    if (concernsOneRecord(error)) return error;
    throw error;
  }
}

const concernsOneRecord = (error: unknown): error is InputError =>
  error instanceof EventError || (error instanceof InputError && error.code === "too_deep");
