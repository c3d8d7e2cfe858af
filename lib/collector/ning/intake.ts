import { InputError } from "../../base/errors.js";
import type { Event } from "../../event/event.js";
import { toTypeName } from "../../event/type-name.js";
import { EventError } from "../../event/validator.js";
import type { JsonObject } from "../../json/value.js";
import type { BatchBuilder } from "../intake/batch-builder.js";
import type { Acknowledgement, Intake, Sender } from "../intake/intake.js";
import type { Origin } from "../intake/statistics.js";
import type { InputRecord, NingEvent } from "./event.js";
import type { FilterList } from "./filters.js";

interface NingIntakeParts {
  intake: Intake;
  /** Gives numbered fields the names that the type's schema has for them. */
  nameFields(type: string, data: JsonObject): JsonObject;
  /** Keeps input that its sender will forget. Resolves to false if there is no room. */
  keep(source: string, reason: string, input: Buffer): Promise<boolean>;
}

export interface Delivery {
  origin: Origin;
  records: Iterable<InputRecord>;
  /** The whole input, which is kept if reading it is given up. */
  input: Buffer;
  sender?: Sender;
  filter?(name: string): FilterList | undefined;
  /** The sender will forget even input of which nothing was good. */
  alwaysAcknowledged?: boolean;
}

export interface Outcome {
  acknowledgement: Acknowledgement;
  /** Events that were spooled, or dropped by a filter. */
  successes: number;
  failures: number;
  /** The first failure, and where the bad input is now. */
  warning?: string;
}

interface Triage {
  successes: number;
  faults: { error: InputError; index: number; record: Pick<InputRecord, "format" | "original"> }[];
  filtered: Map<FilterList, number>;
}

// An error costs far more than a good event does.
const MAX_FAULTS = 10_000;

/** Takes the good events of Ning's senders, and sets the bad ones aside. */
export class NingIntake {
  constructor(private readonly parts: NingIntakeParts) {}

  /** Throws, with nothing stored, if the spool has no room or no event is good. */
  async take(delivery: Delivery): Promise<Outcome> {
    const { intake } = this.parts;
    const { origin, sender, alwaysAcknowledged } = delivery;
    const builder = intake.newBatch(sender);
    const { successes, faults, filtered } = this.addGoodRecords(delivery, builder);
    if (successes === 0 && !alwaysAcknowledged)
      throw faults[0]?.error ?? new InputError("invalid_body", "invalid body: it holds no event");
    const acknowledgement = await intake.submit(origin, builder);
    for (const [list, count] of filtered) intake.statistics.lost("dropped", origin, `filter-${list}`, count);
    const warning = faults.length ? await this.setAside(origin, faults) : undefined;
    return { acknowledgement, successes, failures: faults.length, warning };
  }

  private addGoodRecords({ origin, records, input, filter }: Delivery, builder: BatchBuilder): Triage {
    const triage: Triage = { successes: 0, faults: [], filtered: new Map() };
    const { faults, filtered } = triage;
    for (const record of records) {
      const index = triage.successes + faults.length;
      if (faults.length === MAX_FAULTS) {
        const error = new InputError("invalid_body", `too many bad events: the input was not read past event ${index}`);
        faults.push({ error, index, record: { format: `${origin.format}-whole`, original: () => input } });
        break;
      }
      try {
        const event = record.read();
        const list = filter?.(event.name);
        if (list) filtered.set(list, (filtered.get(list) ?? 0) + 1);
        else builder.add([this.toEvent(event)]);
        triage.successes++;
      } catch (error) {
        if (!(error instanceof InputError) || error.status === 403) throw error;
        // The validator was shown this event alone, and so calls it the first.
        const message = error instanceof EventError ? error.unnumbered : error.message;
        faults.push({ error: new InputError(error.code, message, { index }), index, record });
      }
    }
    return triage;
  }

  private toEvent({ name, time, granularity, data, numbered }: NingEvent): Event {
    const { intake, nameFields } = this.parts;
    if (!name) throw new InputError("invalid_type", "invalid name: the event's name is empty");
    const type = toTypeName(name);
    const event = intake.validator.event(
      { type, time, data: numbered ? nameFields(type, data as JsonObject) : data },
      0,
    );
    // Its time may be that of its arrival.
    event.dated = false;
    if (name !== type) event.name = name;
    if (granularity !== "HOURLY") event.granularity = granularity;
    return event;
  }

  private async setAside(origin: Origin, faults: Triage["faults"]): Promise<string> {
    const { intake, keep } = this.parts;
    const describe = ({ error, index }: Triage["faults"][number]): string => `event ${index + 1}: ${error.message}`;
    let allKept = true;
    for (const format of new Set(faults.map(({ record }) => record.format))) {
      const group = faults.filter(({ record }) => record.format === format);
      const reason = describe(group[0]) + (group.length > 1 ? ` (and ${group.length - 1} more)` : "");
      const input = Buffer.concat(group.map(({ record }) => record.original()));
      // The good events are in the spool already, so a failure here must not make the sender repeat them.
      const kept = await keep(`${origin.source}/${format}`, reason, input).catch(() => false);
      intake.note(kept ? "refused" : "dropped", origin, group[0].error, group.length);
      allKept &&= kept;
    }
    return `[${describe(faults[0])}] [${allKept ? "kept in quarantine" : "quarantine has no room"}]`;
  }
}
