// What the search box holds: words and "whole phrases", each of which must occur, or with a minus before it must not.
import type { VNode } from "preact";
import type { Filter } from "../expression/language.js";
import { negated } from "../expression/rewrite.js";

const termsIn = (text: string) =>
  [...text.matchAll(/(-?)(?:"([^"]+)"|(\S+))/g)].map(([, minus, phrase, word]) => ({ minus, word: phrase ?? word }));

export function searchFilters(text: string): Filter[] {
  return termsIn(text).flatMap(({ minus, word }) => {
    const found: Filter[] = [{ operator: "contains", path: [], operand: word }];
    return minus ? negated(found) : found;
  });
}

/** Matches what was searched for, as its one group. */
export function searchPattern(text: string): RegExp | undefined {
  const words = termsIn(text).flatMap(({ minus, word }) => (minus ? [] : word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")));
  return words.length ? new RegExp(`(${words.join("|")})`, "iu") : undefined;
}

/** At most `length` characters, which hold the first match. */
export function Highlighted({
  text,
  pattern,
  length = Infinity,
}: {
  text: string;
  pattern?: RegExp;
  length?: number;
}): VNode {
  const found = pattern ? text.search(pattern) : -1;
  const start = text.length > length && found > length / 2 ? Math.floor(found - length / 4) : 0;
  const shown = `${start ? "…" : ""}${text.slice(start, start + length)}${text.length > start + length ? "…" : ""}`;
  const parts = pattern ? shown.split(pattern) : [shown];
  return <>{parts.map((part, index) => (index % 2 ? <mark key={index}>{part}</mark> : part))}</>;
}
