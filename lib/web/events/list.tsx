import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { useLoad } from "../api/use-load.js";
import { attempt, type Path, parseEvents, pathText } from "../expression/language.js";
import { counted } from "../numbers.js";
import { Await, Empty, Notice } from "../parts/states.js";
import { isLive, spanOf } from "../time/range.js";
import { Elsewhere } from "./elsewhere.js";
import { LateEvents } from "./late.js";
import { keyed, type Listed, loadEvents, MOST_EVENTS, PAGE_SIZE, type Page } from "./load.js";
import { EventRow } from "./row.js";

const TAIL_MS = 1000;
/** For a list that is sorted or long, and so costs more. */
const SLOW_TAIL_MS = 5000;

interface Props {
  expression: string;
  range: string;
  columns: Path[];
  /** A column, with a minus for the greatest first. Without one, the newest come first. */
  sort?: string;
  onSort(sort?: string): void;
  paused?: boolean;
  /** Told of any click in the list, which had better stand still then. */
  onRead?(): void;
}

/** The late events of the range that are older than all of a full page. */
function beyond({ events, more }: Page, range: string, late: LateEvents): Listed[] {
  const [start, stop] = [spanOf(range).start, Date.parse(events.at(-1)?.event.time ?? "")];
  return keyed(late.look().filter(({ time }) => more && start <= Date.parse(time) && Date.parse(time) < stop));
}

/** The events of a range. A live one is asked for whole each time, so that late and replaced events show in place. */
export function EventList({ expression, range, columns, sort, onSort, paused, onRead }: Props): VNode {
  const subject = `${range} ${sort} ${expression}`;
  const [wanted, setWanted] = useState({ subject, limit: PAGE_SIZE });
  const limit = wanted.subject === subject ? wanted.limit : PAGE_SIZE;
  const live = isLive(range) && !paused;
  const pace = sort || limit > PAGE_SIZE ? SLOW_TAIL_MS : TAIL_MS;
  const lateEvents = useMemo(() => new LateEvents(expression), [subject]);
  useLayoutEffect(() => () => lateEvents.close(), [lateEvents]);
  const loaded = useLoad(
    async (signal) => {
      const page = await loadEvents(expression, range, limit, sort, signal);
      return { ...page, late: isLive(range) && !sort && !signal.aborted ? beyond(page, range, lateEvents) : [] };
    },
    [subject, limit],
    live ? pace : undefined,
  );
  const type = attempt(parseEvents, expression).tree?.type ?? "";

  const heading = (name: string, order: "ascending" | "descending" | undefined, next?: string): VNode => (
    <th key={`${name} ${next === undefined}`} aria-sort={order}>
      <button type="button" class="link" title={name} onClick={() => onSort(next)}>
        {name}
      </button>
    </th>
  );
  const columnHeading = (field: string): VNode =>
    sort === `-${field}`
      ? heading(field, "descending", field)
      : heading(field, sort === field ? "ascending" : undefined, `-${field}`);

  const list = ({ events, more, notice, late }: Page & { late: Listed[] }): VNode => {
    if (events.length === 0)
      return (
        <>
          {notice && <Notice>{notice}</Notice>}
          <Empty title="No events in this range">
            {live && "New ones will appear here as they arrive."}
            {!notice && <Elsewhere expression={expression} range={range} />}
          </Empty>
        </>
      );
    return (
      <>
        <div class="scrolls">
          <table>
            <thead>
              <tr>
                {heading("Time", sort ? undefined : "descending")}
                {columns.map(pathText).map(columnHeading)}
                <th colSpan={2}>{columns.length ? "Other fields" : "Fields"}</th>
              </tr>
            </thead>
            {late.map(({ key, event }) => (
              <EventRow key={key} event={event} type={type} columns={columns} isLate />
            ))}
            {events.map(({ key, event }) => (
              <EventRow key={key} event={event} type={type} columns={columns} />
            ))}
          </table>
        </div>
        <footer class="row">
          <span class="muted">
            {more && (sort ? "The first " : "The newest ")}
            {counted(events.length, "event")}
          </span>
          {more && limit < MOST_EVENTS && (
            <button type="button" onClick={() => setWanted({ subject, limit: Math.min(limit * 2, MOST_EVENTS) })}>
              Show more
            </button>
          )}
          {more && limit === MOST_EVENTS && <span class="muted">– narrow the range to see others</span>}
        </footer>
      </>
    );
  };
  return (
    <div class="events" aria-busy={loaded.stale} onClickCapture={onRead}>
      <Await loaded={loaded}>{list}</Await>
    </div>
  );
}
