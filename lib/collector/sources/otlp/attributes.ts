import { hash } from "node:crypto";
import { InputError } from "../../../base/errors.js";
import { isObject, type Json, type JsonObject, setMember } from "../../../json/value.js";
import { type AnyValue, type KeyValue, type Long, toBigInt } from "./messages.js";

/** Our own fields of an object. Those that are undefined are left out, but their names stay reserved. */
export type Fields = Record<string, Json | undefined>;

export const fromDouble = (value: number): Json => (Number.isFinite(value) ? value : String(value));

export function fromLong(value: Long | null | undefined): number | bigint {
  if (typeof value === "object" && value?.high === 0) return value.low >>> 0;
  const exact = toBigInt(value);
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : exact;
}

/** Turns the attributes of one request into fields. `depth` counts the objects and arrays around what is being made. */
export class Attributes {
  private readonly paths = new Map<string, string[]>();
  /** Objects that are an attribute's value, as opposed to those that dots have made. */
  private readonly maps = new Set<Json>();

  constructor(private readonly maxNesting: number) {}

  objectOf(fields: Fields, attributes: readonly KeyValue[], depth: number): JsonObject {
    this.checkDepth(depth + 1);
    const object: JsonObject = {};
    for (const name in fields) if (fields[name] !== undefined) object[name] = fields[name];
    for (const { key, value } of attributes) {
      const path = this.pathOf(key);
      const isTaken = path[0] === "attributes" || Object.hasOwn(fields, path[0]);
      if (isTaken) object.attributes ??= {};
      const parent = isTaken ? (object.attributes as JsonObject) : object;
      this.place(parent, path, this.valueOf(value, depth + path.length + Number(isTaken)));
    }
    return object;
  }

  valueOf(value: AnyValue | null | undefined, depth: number): Json {
    this.checkDepth(depth);
    if (!value) return null;
    if (value.stringValue != null) return value.stringValue;
    if (value.intValue != null) return fromLong(value.intValue);
    if (value.doubleValue != null) return fromDouble(value.doubleValue);
    if (value.boolValue != null) return value.boolValue;
    if (value.bytesValue != null) return Buffer.from(value.bytesValue).toString("base64");
    if (!value.arrayValue && !value.kvlistValue) return null;
    this.checkDepth(depth + 1);
    if (value.arrayValue) return value.arrayValue.values.map((item) => this.valueOf(item, depth + 1));
    const map: JsonObject = {};
    for (const member of value.kvlistValue?.values ?? [])
      setMember(map, member.key, this.valueOf(member.value, depth + 1));
    this.maps.add(map);
    return map;
  }

  private checkDepth(depth: number): void {
    if (depth > this.maxNesting)
      throw new InputError("too_deep", `nesting too deep: max-nesting is ${this.maxNesting}`);
  }

  private pathOf(key: string): string[] {
    let path = this.paths.get(key);
    if (!path) {
      path = key.split(".", this.maxNesting + 1);
      this.paths.set(key, path);
    }
    return path;
  }

  /** A name that is also a prefix keeps its place, and the longer names keep their dots beside it, in any order. */
  private place(root: JsonObject, path: readonly string[], value: Json): void {
    let parent = root;
    for (let at = 0; ; at++) {
      const name = path[at];
      const held = Object.hasOwn(parent, name) ? parent[name] : undefined;
      if (at === path.length - 1) {
        if (this.isBranch(held)) this.flatten(held, name, parent);
        setMember(parent, name, value);
        return;
      }
      if (held === undefined) setMember(parent, name, {});
      else if (!this.isBranch(held)) {
        parent[path.slice(at).join(".")] = value;
        return;
      }
      parent = parent[name] as JsonObject;
    }
  }

  private flatten(branch: JsonObject, prefix: string, into: JsonObject): void {
    for (const [name, value] of Object.entries(branch)) {
      if (this.isBranch(value)) this.flatten(value, `${prefix}.${name}`, into);
      else into[`${prefix}.${name}`] = value;
    }
  }

  private isBranch(value: Json | undefined): value is JsonObject {
    return isObject(value) && !this.maps.has(value);
  }
}

/** 64 bits of SHA-256 over JSON whose members are sorted. Series are stored under it, so it must never change. */
export const digestOf = (value: Json): string => hash("sha256", canonical(value), "hex").slice(0, 16);

function canonical(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (!isObject(value)) return typeof value === "string" ? JSON.stringify(value) : String(value);
  const names = Object.keys(value).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${canonical(value[name])}`)}}`;
}
