import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { type TypeSummary, useFields } from "../api/catalog.js";
import { Chart } from "../charts/chart.js";
import { useChartData } from "../charts/load.js";
import { Filters } from "../explore/filters.js";
import { Editor } from "../expression/editor.js";
import {
  attempt,
  type EventExpression,
  eventsText,
  type Filter,
  parseEvents,
  pathText,
} from "../expression/language.js";
import { countOf } from "../expression/rewrite.js";
import { useDraft } from "../expression/use-draft.js";
import { counted } from "../numbers.js";
import { useBusiest } from "../pages/with-types.js";
import { plainOptions, Select } from "../parts/choices.js";
import { PauseButton } from "../parts/icon.js";
import { change, href, place } from "../place.js";
import { isLive, rangeOf, type Span, validRange } from "../time/range.js";
import { RangePicker } from "../time/range-picker.js";
import { FieldList } from "./fields.js";
import { EventList } from "./list.js";
import { searchFilters, searchPattern } from "./search.js";
import { Reading } from "./value.js";

export function EventsPage({ types }: { types: TypeSummary[] }): VNode {
  const { given } = place.value;
  const { find = "", sort } = given;
  const names = types.map(({ type }) => type);
  const firstType = useBusiest(types);
  const expression = given.q ?? `${firstType}(*)`;
  const range = validRange(given.range);
  const [draft, setDraft] = useDraft(expression);
  const [words, setWords] = useDraft(find);
  const [paused, setPaused] = useState(false);
  useLayoutEffect(() => setPaused(false), [expression, find, range, sort]);
  const running = attempt(parseEvents, expression).tree;
  const typed = attempt(parseEvents, draft).tree;
  const tree = typed ?? running;
  const fields = useFields(names.find((name) => name === tree?.type));
  const listed = attempt(parseEvents, `any(${given.columns})`).tree?.members;
  const columns = given.columns && Array.isArray(listed) ? listed : [];

  const run = (q: string): void => {
    const isOtherType = attempt(parseEvents, q).tree?.type !== running?.type;
    setDraft(q);
    change({ q, find: words, ...(isOtherType && { columns: undefined, sort: undefined }) });
  };
  const onFilter = (more: Filter[]): void =>
    running && change({ q: eventsText({ ...running, filters: [...running.filters, ...more] }) });
  const reading = useMemo(() => ({ pattern: searchPattern(find), onFilter }), [find, expression]);
  const onColumns = (chosen: string[]): void =>
    change({ columns: chosen.join(), sort: chosen.includes(sort?.replace(/^-/, "") ?? "") ? sort : undefined });
  const found = running && {
    ...running,
    // A bare type would give only times and ids, which nobody wants to look at.
    members: running.members.length ? running.members : ("all" as const),
    filters: [...running.filters, ...searchFilters(find)],
  };

  return (
    <>
      <header class="page-head">
        <h1>Events</h1>
        <RangePicker range={range} onChange={(chosen) => change({ range: chosen })} />
      </header>
      <section class="card query" aria-label="Query">
        {tree && (
          <div class="row">
            <Select
              name="Type"
              value={tree.type}
              options={plainOptions(names)}
              onChange={(type) => run(`${type}(*)`)}
            />
            <input
              class="search"
              type="search"
              aria-label="Search"
              placeholder='Search for words, "a phrase" or -unwanted, then press Enter'
              value={words}
              onInput={({ currentTarget: { value } }) => {
                setWords(value);
                if (!value) change({ find: "" });
              }}
              onKeyDown={({ key, isComposing }) => key === "Enter" && !isComposing && change({ find: words })}
            />
            <Filters
              filters={tree.filters}
              fields={fields}
              onChange={(filters) => run(eventsText({ ...tree, filters }))}
            />
          </div>
        )}
        <Editor language="events" text={draft} types={names} onInput={setDraft} onRun={() => typed && run(draft)} />
      </section>
      {found && (
        <div class="found">
          <section class="card" aria-label="Events">
            <Counts events={found} range={range} paused={paused} onPause={setPaused} />
            <Reading.Provider value={reading}>
              <EventList
                expression={eventsText(found)}
                range={range}
                columns={columns}
                sort={sort}
                onSort={(chosen) => change({ sort: chosen })}
                paused={paused}
                onRead={() => setPaused(true)}
              />
            </Reading.Provider>
          </section>
          <FieldList
            key={found.type}
            fields={fields}
            events={found}
            range={range}
            paused={paused}
            columns={columns.map(pathText)}
            onColumns={onColumns}
            onFilter={onFilter}
          />
        </div>
      )}
    </>
  );
}

interface CountsProps {
  events: EventExpression;
  range: string;
  paused: boolean;
  onPause(paused: boolean): void;
}

/** How many events were found, and when. */
function Counts({ events, range, paused, onPause }: CountsProps): VNode {
  const expression = countOf(events);
  const bars = useChartData({ expression, label: "Events", view: "bars" }, range, !paused);
  // Bars reach past the range to whole buckets, so their sum may be more.
  const total = useChartData({ expression, view: "number" }, range, !paused).data?.frame.series[0]?.values[0];
  const zoom = (span: Span): void => change({ range: rangeOf(span) });
  return (
    <>
      <header>
        <h2>{typeof total === "number" && `${counted(total, "event")} found`}</h2>
        {isLive(range) && <span class={paused ? "badge" : "badge ok"}>{paused ? "Paused" : "Live"}</span>}
        <div class="row end">
          {isLive(range) && <PauseButton paused={paused} onChange={onPause} />}
          <a class="button" href={href("/explore", { q: expression, range })}>
            Chart these
          </a>
        </div>
      </header>
      {total !== 0 && <Chart loaded={bars} quiet onPick={zoom} onSelect={zoom} />}
    </>
  );
}
