import { excerpt } from "../../json/json.js";
import { isObject, type Json, type JsonObject } from "../../json/value.js";
import { InputFault } from "./records.js";

const MOST_LISTED = 12;

/** What a time's field may be called where none is called "time". */
export const OTHER_TIME_NAMES = ["timestamp", "@timestamp", "date", "datetime", "ts", "created_at"];
/** Such a field's 1.10 is not 1.1. */
export const VERSION_NAME = /version|release|firmware|(?:^|[^a-z])(?:v|ver|rev|build|sdk)$/i;

const folded = (name: string): string => name.trim().normalize().toLowerCase();

export const isSameName = (a: string, b: string): boolean => folded(a) === folded(b);

/** A record's own spelling of a field that the user named. */
export function keyFor(record: JsonObject, field: string): string | undefined {
  return Object.hasOwn(record, field) ? field : Object.keys(record).find((key) => isSameName(key, field));
}

/** The field of that name or, failing that, the nested one that its dots lead to. */
export function fieldOf(record: Json | undefined, field: string): Json | undefined {
  if (!isObject(record)) return undefined;
  const key = keyFor(record, field);
  if (key !== undefined) return record[key];
  const dot = field.indexOf(".");
  return dot < 0 ? undefined : fieldOf(fieldOf(record, field.slice(0, dot)), field.slice(dot + 1));
}

/** The time's field among these names, if the user gave none. */
export function timeNameIn(names: readonly string[]): string {
  const find = (wanted: string): string | undefined => names.find((name) => isSameName(name, wanted));
  const found = [find("time") ?? OTHER_TIME_NAMES.flatMap((name) => find(name) ?? [])].flat();
  if (found.length > 1) throw new InputFault(`the time could be in ${listed(found)}; name its field with --time`);
  return found[0] ?? "time";
}

export function listed(names: readonly string[]): string {
  const shown = names.slice(0, MOST_LISTED).map((name) => excerpt(name, 40));
  return (shown.join(", ") || "none") + (names.length > MOST_LISTED ? " and more" : "");
}
