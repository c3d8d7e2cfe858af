import { Counter, type Registry } from "prom-client";
import type { Log } from "../../base/log.js";
import type { Event } from "../../event/event.js";
import { EventError } from "../../event/validator.js";
import type { SchemaRegistry } from "../../schemas/registry.js";

export interface SchemaCheck {
  watches(type: string): boolean;
  /** Throws an InputError to refuse the event. */
  check(event: Event, index: number): void;
}

/** Checks the events of every source against their type's JSON Schema, if it has one. */
export function schemaCheck(schemas: SchemaRegistry, metrics: Registry, log: Log): SchemaCheck {
  const violations = new Counter({
    name: "cuboid_schema_violations_total",
    help: "Events whose data fails their type's JSON Schema.",
    labelNames: ["type", "check"],
    registers: [metrics],
  });
  const check: SchemaCheck["check"] = ({ type, data }, index) => {
    const known = schemas.get(type);
    const fault = known?.checker?.(data);
    if (!known || !fault) return;
    violations.inc({ type, check: known.schema.check });
    if (known.schema.check === "refuse")
      throw new EventError("schema_violation", "invalid data", index, `fails the schema of ${type}: ${fault}`);
    log.warnSparingly("schema violations", type, `took an event that fails the schema of ${type}: ${fault}`);
  };
  return { watches: (type) => schemas.get(type)?.checker !== undefined, check };
}
