import { DAY } from "../../event/tiers.js";
import type { Zone } from "../../query/time/zone.js";
import { TimeFlagError } from "./records.js";

const HOUR = 36e5;
/** Hours ahead of UTC, and the names that may mean them. Intl knows few of these. */
const NAMES = `-10 HST, -9 AKST HDT, -8 PST AKDT, -7 MST PDT, -6 CST MDT, -5 EST CDT CST COT PET, -4 AST EDT CDT CLT VET BOT,
  -3.5 NST, -3 ADT ART BRT CLST UYT, -2.5 NDT, 0 WET, 1 CET MEZ MET BST IST WAT WEST, 2 EET CEST MESZ MEST IST CAT SAST,
  3 EEST MSK EAT IDT AST TRT, 3.5 IRST, 4 GST, 5 PKT, 5.5 IST, 5.75 NPT, 7 ICT WIB, 8 CST HKT SGT AWST PST PHT MYT WITA,
  9 JST KST WIT, 9.5 ACST, 10 AEST, 10.5 ACDT, 11 AEDT, 12 NZST, 13 NZDT`;
const OFFSETS = new Map<string, number[]>();
for (const [hours, ...names] of NAMES.split(/,\s*/).map((group) => group.split(" ")))
  for (const name of names) OFFSETS.set(name, [...(OFFSETS.get(name) ?? []), Number(hours) * HOUR]);

/** As alternatives in a pattern. */
export const ZONE_NAMES = ["UTC", "GMT", ...OFFSETS.keys()].join("|");

/** What a zone's abbreviation means. `zone` settles one that has several meanings. Undefined for one that we don't know. */
export function offsetNamed(name: string, wall: number, zone: Zone | undefined): number | undefined {
  const meanings = OFFSETS.get(name);
  if (!meanings && zone) return undefined;
  // Also half a year away, since some write CET all year.
  const own = [-DAY, DAY, 182 * DAY].map((shift) => zone?.offsetAt(wall + shift));
  const meant = own.find((offset) => meanings?.includes(offset as number));
  if (meant !== undefined) return meant;
  // RFC 2822 gives these to North America, and so does the collector.
  const isAmerican = name === "PST" || name === "CDT" || (name === "CST" && !zone);
  if (meanings && (meanings.length === 1 || isAmerican)) return meanings[0];
  throw new TimeFlagError("has an ambiguous zone name", "give a --tz that goes by it");
}
