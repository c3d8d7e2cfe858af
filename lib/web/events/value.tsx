import { createContext, type VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import { type Json, jsonText, plainText } from "../api/json.js";
import { type Filter, type Path, withoutIndices } from "../expression/language.js";
import { equalTo } from "../expression/rewrite.js";
import { counted } from "../numbers.js";
import { FilterMenu } from "../parts/filter-menu.js";
import { Highlighted } from "./search.js";

const BRIEF_CHARACTERS = 80;
const FOLD_CHARACTERS = 300;
const FOLD_MEMBERS = 20;
const FOLD_DEPTH = 4;
/** An event's own members are what was asked for, so more of them show. */
const FOLD_TOP_MEMBERS = 200;

/** What the page around a list of events lends to each value in it. */
export const Reading = createContext<{ pattern?: RegExp; onFilter?(filters: Filter[]): void }>({});

/** A filter tries each element of an array, so positions are left out. */
const filtersFor = (path: Path, value: Json): Filter[] =>
  withoutIndices(path).length && jsonText(value).length <= FOLD_CHARACTERS ? equalTo(withoutIndices(path), value) : [];

/** A value on one line. The keyboard reaches it by opening its event. */
export function Brief({ value, path }: { value: Json; path: Path }): VNode {
  const { pattern, onFilter } = useContext(Reading);
  return (
    <FilterMenu filters={filtersFor(path, value)} onFilter={onFilter} tabIndex={-1}>
      <Highlighted text={plainText(value)} pattern={pattern} length={BRIEF_CHARACTERS} />
    </FilterMenu>
  );
}

/** Any JSON value, whole. What is large starts folded, and costs nothing until it is opened. */
export function Value({ value, path = [], depth = 0 }: { value: Json; path?: Path; depth?: number }): VNode {
  const { pattern, onFilter } = useContext(Reading);
  const [open, setOpen] = useState(false);
  const toggle = (size: string): VNode => (
    <button type="button" class="link fold" aria-expanded={open} onClick={() => setOpen(!open)}>
      {open ? "Fold" : `Show all ${size}`}
    </button>
  );

  const members = typeof value === "object" && value !== null ? Object.entries(value) : [];
  if (members.length === 0)
    return (
      <>
        <FilterMenu filters={filtersFor(path, value)} onFilter={onFilter}>
          {typeof value === "string" ? (
            <span class="string">
              <bdi>
                <Highlighted text={value} pattern={pattern} length={open ? Infinity : FOLD_CHARACTERS} />
              </bdi>
            </span>
          ) : (
            <span class="literal">{jsonText(value)}</span>
          )}
        </FilterMenu>
        {typeof value === "string" && value.length > FOLD_CHARACTERS && toggle(counted(value.length, "character"))}
      </>
    );
  const isArray = Array.isArray(value);
  const large = members.length > (depth ? FOLD_MEMBERS : FOLD_TOP_MEMBERS) || depth >= FOLD_DEPTH;
  return (
    <>
      {large && toggle(counted(members.length, isArray ? "item" : "member"))}
      {(open || !large) && (
        <dl class="members">
          {members.map(([name, member], index) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>
                <Value value={member} path={[...path, isArray ? index : name]} depth={large ? 1 : depth + 1} />
              </dd>
            </div>
          ))}
        </dl>
      )}
    </>
  );
}
