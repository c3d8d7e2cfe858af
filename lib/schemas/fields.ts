import { isIPv4 } from "node:net";
import { fieldName } from "../event/event.js";
import { isObject, type Json, type JsonObject, setMember } from "../json/value.js";
import type { Field, Schema } from "./schema.js";

/** What a schema does to numbered fields. */
export class NumberedFields {
  private readonly byNumberedName = new Map<string, Field>();
  /** The fields that Ning's feed writes as strings of their number. */
  private readonly quoted: Field[];

  constructor({ fields }: Schema) {
    for (const field of fields)
      if (field.position !== undefined) this.byNumberedName.set(fieldName(field.position), field);
    this.quoted = [...this.byNumberedName.values()].filter(({ type }) => type === "DATE" || type === "IP");
  }

  /** Names the fields. An IP that came as a 32-bit number becomes text, as a beacon's is. */
  named(data: JsonObject): JsonObject {
    const named: JsonObject = {};
    for (const [key, value] of Object.entries(data)) {
      const field = this.byNumberedName.get(key);
      const isPacked = field?.type === "IP" && typeof value === "number" && (value | 0) === value;
      setMember(
        named,
        field?.name ?? key,
        isPacked ? [24, 16, 8, 0].map((bits) => (value >> bits) & 255).join(".") : value,
      );
    }
    return named;
  }

  /** What gives data the shape that Ning's feed has, unless it has that already. */
  get feedShape(): ((data: Json) => Json) | undefined {
    if (this.quoted.length === 0) return undefined;
    return (data) => {
      if (!isObject(data)) return data;
      for (const { name, type } of this.quoted) {
        const value = data[name];
        if (typeof value === "number" || typeof value === "bigint") setMember(data, name, String(value));
        else if (type === "IP" && typeof value === "string" && isIPv4(value))
          setMember(data, name, String(value.split(".").reduce((packed, part) => (packed << 8) | Number(part), 0)));
      }
      return data;
    };
  }
}
