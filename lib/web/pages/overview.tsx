import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TypeSummary } from "../api/catalog.js";
import { request } from "../api/request.js";
import { useLoad } from "../api/use-load.js";
import { latestTime } from "../events/load.js";
import { counted, numberText } from "../numbers.js";
import { Empty } from "../parts/states.js";
import { href } from "../place.js";
import { now } from "../time/clock.js";
import { agoText, momentText } from "../time/format.js";
import { rangeShowing } from "../time/range.js";

/** Each row costs a query, and a store may have a thousand types. */
const ROWS_AT_ONCE = 30;
const CLOCK_SLACK_MS = 60_000;
const SPARK = { buckets: 48, stepMs: 30 * 60_000, height: 30 };

export function OverviewPage({ types }: { types: TypeSummary[] }): VNode {
  const [search, setSearch] = useState("");
  const [rows, setRows] = useState(ROWS_AT_ONCE);
  const found = types.filter(({ type }) => type.toLowerCase().includes(search.trim().toLowerCase()));
  const total = types.reduce((sum, { count }) => sum + count, 0);
  return (
    <>
      <header class="page-head">
        <div>
          <h1>Overview</h1>
          <p class="muted">
            {counted(total, "event")} of {counted(types.length, "type")}
          </p>
        </div>
        <input
          type="search"
          aria-label="Find a type"
          placeholder="Find a type"
          onInput={({ currentTarget }) => setSearch(currentTarget.value)}
        />
      </header>
      <section class="card types" aria-label="Types">
        <table>
          <thead>
            <tr>
              <th>Type</th>
              <th class="figure">Events</th>
              <th>Last event</th>
              <th>The 24 hours up to it</th>
            </tr>
          </thead>
          <tbody>
            {found.slice(0, rows).map((summary) => (
              <TypeRow key={summary.type} {...summary} />
            ))}
          </tbody>
        </table>
        {found.length === 0 && <Empty title="No type has that in its name" />}
        {found.length > rows && (
          <button type="button" onClick={() => setRows(rows + ROWS_AT_ONCE)}>
            Show more
          </button>
        )}
      </section>
    </>
  );
}

function TypeRow({ type, count, last }: TypeSummary): VNode {
  // One event from a wrong clock must not take the row, and its links, to the future.
  const isAhead = last !== null && Date.parse(last) > now() + CLOCK_SLACK_MS;
  const past = useLoad(
    async (signal) => (isAhead ? latestTime(type, signal) : undefined),
    [type, isAhead && count],
  ).data;
  const time = isAhead ? past : last ? Date.parse(last) : undefined;
  const range = rangeShowing(time ?? now());
  return (
    <tr>
      <th scope="row">
        <a href={href("/explore", { q: `count(${type})`, range })}>{type}</a>
      </th>
      <td class="figure">{numberText(count)}</td>
      <td>
        {time === undefined ? (
          "–"
        ) : (
          <a class="muted" href={href("/events", { q: `${type}(*)`, range })} title={momentText(time)}>
            {agoText(new Date(time).toJSON())}
          </a>
        )}
        {isAhead && (
          <a class="ahead" href={href("/events", { q: `${type}(*)`, range: rangeShowing(Date.parse(last)) })}>
            Some are in the future
          </a>
        )}
      </td>
      <td class="spark">{time !== undefined && <Sparkline type={type} count={count} last={time} />}</td>
    </tr>
  );
}

function Sparkline({ type, count, last }: { type: string; count: number; last: number }): VNode {
  const { buckets, stepMs, height } = SPARK;
  const end = Math.floor(last / stepMs) + 1;
  const [start, stop] = [end - buckets, end].map((edge) => new Date(edge * stepMs).toJSON());
  const query = { expression: `count(${type})`, start, stop, step: stepMs };
  const { data = [], error } = useLoad(
    (signal) => request<{ value: number }[]>("metric", { query, signal }),
    [type, count, last],
  );
  if (error)
    return (
      <span class="muted" title={error.message}>
        Not available
      </span>
    );
  const peak = Math.max(...data.map(({ value }) => value), 1);
  const bars = data.map(
    ({ value }, index) => `M${index + 0.5} ${height}v${-Math.max((height * value) / peak, value ? 2 : 0.5)}`,
  );
  return (
    <svg
      viewBox={`0 0 ${buckets} ${height}`}
      preserveAspectRatio="none"
      role="img"
      aria-label={`Up to ${counted(peak, "event")} in half an hour`}
    >
      <path d={bars.join("")} />
    </svg>
  );
}
