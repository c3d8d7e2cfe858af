// A group keeps the colour that it first got, on every chart and for as long as the tab is open.
import { jsonText } from "../api/json.js";
import type { Group } from "../expression/rewrite.js";

const PALETTE = [
  ..."#4c6fef #12a594 #f09a1a #e5486f #9560e8 #2eaadc #7fae2b #d96bc4 #b5793f #d4be1c".split(" "),
  ..."#92a8f7 #6ad1b0 #f2683c #f29db2 #c2a2f5 #1d7a99 #3f7d3a #a03a8c #dbb183 #8a7f1f".split(" "),
];
export const OTHER_COLOUR = "#98a0af";
const STORAGE_KEY = "cuboid colours";
const MOST_REMEMBERED = 2000;

export const colourAt = (index: number): string => PALETTE[index % PALETTE.length];

function remembered(): [string, number][] {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
  } catch {
    return [];
  }
}

const given = new Map(remembered());

/** A new group gets the colour that is rarest on its chart, and then among its field's other groups. */
export function coloursOf(series: { group: Group; metric: number }[]): string[] {
  const kindOf = (group: Group): string => `${Object.keys(group).join()}\n`;
  const keys = series.map(
    ({ group, metric }) => `${kindOf(group)}${metric} ${jsonText(Object.values(group)).slice(0, 300)}`,
  );
  const { size } = given;
  for (const [index, key] of keys.entries()) {
    if (given.has(key)) continue;
    const uses = PALETTE.map(() => 0);
    const kind = kindOf(series[index].group);
    for (const [other, colour] of given) if (other.startsWith(kind)) uses[colour]++;
    for (const other of keys) if (given.has(other)) uses[Number(given.get(other))] += MOST_REMEMBERED;
    given.set(key, uses.indexOf(Math.min(...uses)));
  }
  try {
    if (given.size > size) sessionStorage.setItem(STORAGE_KEY, JSON.stringify([...given].slice(-MOST_REMEMBERED)));
  } catch {
    // Where storage is blocked, the colours last as long as the page.
  }
  return keys.map((key) => colourAt(Number(given.get(key))));
}
