import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Field, spanFor } from "../api/catalog.js";
import { useLoad } from "../api/use-load.js";
import { askerFor, groupText, totalIn } from "../charts/frame.js";
import { type EventExpression, type Filter, parsePath } from "../expression/language.js";
import { countOf, equalTo } from "../expression/rewrite.js";
import { counted, numberText } from "../numbers.js";
import { FilterMenu } from "../parts/filter-menu.js";
import { Icon } from "../parts/icon.js";
import { Await } from "../parts/states.js";
import { isLive } from "../time/range.js";

const COMMONEST = 5;
/** Each open field costs a query. */
const OPEN_AT_FIRST = 3;
const MOST_FIELDS = 60;
const REFRESH_MS = 5000;

interface Scope {
  events: EventExpression;
  range: string;
  paused: boolean;
  onFilter(filters: Filter[]): void;
}

interface Props extends Scope {
  fields: Field[];
  columns: string[];
  onColumns(columns: string[]): void;
}

/** A type's fields, each with its commonest values among the events that were found. */
export function FieldList({ fields, columns, onColumns, ...scope }: Props): VNode {
  const [sought, seek] = useState("");
  const [toggled, setToggled] = useState<string[]>([]);
  const leaves = fields.filter(({ kinds }) => !kinds.object);
  const found = leaves.filter(({ field }) => field.toLowerCase().includes(sought.toLowerCase()));
  const openAtFirst = leaves.filter(({ values }) => values.length > 1 && values.length < 10).slice(0, OPEN_AT_FIRST);
  const flipped = (list: string[], field: string): string[] =>
    list.includes(field) ? list.filter((other) => other !== field) : [...list, field];

  return (
    <section class="card fields" aria-label="Fields">
      <input
        type="search"
        aria-label="Find a field"
        placeholder="Find a field"
        onInput={({ currentTarget }) => seek(currentTarget.value)}
      />
      <ul>
        {found.slice(0, MOST_FIELDS).map((one) => {
          const { field } = one;
          const open = openAtFirst.includes(one) !== toggled.includes(field);
          return (
            <li key={field}>
              <button
                type="button"
                class="event-line"
                title={field}
                aria-expanded={open}
                onClick={() => setToggled(flipped(toggled, field))}
              >
                <span>{field}</span>
              </button>
              <button
                type="button"
                class="quiet"
                title="Show as a column"
                aria-label={`Column ${field}`}
                aria-pressed={columns.includes(field)}
                onClick={() => onColumns(flipped(columns, field))}
              >
                <Icon name="column" />
              </button>
              {open && <Commonest field={field} {...scope} />}
            </li>
          );
        })}
      </ul>
      {found.length > MOST_FIELDS && <small>and {counted(found.length - MOST_FIELDS, "more field")}</small>}
    </section>
  );
}

function Commonest({ field, events, range, paused, onFilter }: Scope & { field: string }): VNode {
  const expression = `${countOf(events)}.by(${field})`;
  const loaded = useLoad(
    async (signal) => askerFor(await spanFor(range, [events.type]), signal)(expression, { top: COMMONEST }),
    [expression, range],
    isLive(range) && !paused ? REFRESH_MS : undefined,
  );
  return (
    <div class="commonest" aria-busy={loaded.stale}>
      <Await loaded={loaded}>
        {(answer) => (
          <>
            {[...answer.series].map(([key, { group = {} }]) => (
              <div key={key}>
                <FilterMenu filters={equalTo(parsePath(field), group[field])} onFilter={onFilter}>
                  {groupText(group).slice(0, 200)}
                </FilterMenu>
                <small>{numberText(totalIn(answer, key))}</small>
              </div>
            ))}
            {answer.groups > COMMONEST && <small>and {numberText(answer.groups - COMMONEST)} more</small>}
            {answer.series.size === 0 && <small>No values</small>}
          </>
        )}
      </Await>
    </div>
  );
}
