import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { type TypeSummary, useFields } from "../api/catalog.js";
import { Filters } from "../explore/filters.js";
import { Editor } from "../expression/editor.js";
import { attempt, eventsText, parseEvents } from "../expression/language.js";
import { useDraft } from "../expression/use-draft.js";
import { useBusiest } from "../pages/with-types.js";
import { plainOptions, Select } from "../parts/choices.js";
import { PauseButton } from "../parts/icon.js";
import { change, href, place } from "../place.js";
import { isLive, validRange } from "../time/range.js";
import { RangePicker } from "../time/range-picker.js";
import { EventList } from "./list.js";

export function EventsPage({ types }: { types: TypeSummary[] }): VNode {
  const { given } = place.value;
  const names = types.map(({ type }) => type);
  const firstType = useBusiest(types);
  const expression = given.q ?? `${firstType}(*)`;
  const range = validRange(given.range);
  const [draft, setDraft] = useDraft(expression);
  const [paused, setPaused] = useState(false);
  useLayoutEffect(() => setPaused(false), [expression, range]);
  const running = attempt(parseEvents, expression).tree;
  const typed = attempt(parseEvents, draft).tree;
  const tree = typed ?? running;
  const fields = useFields(names.find((name) => name === tree?.type));
  const run = (q: string): void => {
    setDraft(q);
    change({ q });
  };
  // A bare type would give only times and ids, which nobody wants to look at.
  const whole = running?.members.length === 0 ? eventsText({ ...running, members: "all" }) : expression;

  return (
    <>
      <header class="page-head">
        <h1>Events</h1>
        <RangePicker range={range} onChange={(chosen) => change({ range: chosen })} />
      </header>
      <section class="card query" aria-label="Query">
        <Editor language="events" text={draft} types={names} onInput={setDraft} onRun={() => typed && run(draft)} />
        {tree && (
          <div class="row">
            <Select
              name="Type"
              value={tree.type}
              options={plainOptions(names)}
              onChange={(type) => run(`${type}(*)`)}
            />
            <Filters
              filters={tree.filters}
              fields={fields}
              onChange={(filters) => run(eventsText({ ...tree, filters }))}
            />
          </div>
        )}
      </section>
      <section class="card" aria-label="Events">
        <header>
          {isLive(range) && <span class={paused ? "badge" : "badge ok"}>{paused ? "Paused" : "Live"}</span>}
          <div class="row end">
            {isLive(range) && <PauseButton paused={paused} onChange={setPaused} />}
            {running && (
              <a
                class="button"
                href={href("/explore", { q: `count(${eventsText({ ...running, members: [] })})`, range })}
              >
                Chart these
              </a>
            )}
          </div>
        </header>
        <EventList expression={whole} range={range} paused={paused} onRead={() => setPaused(true)} />
      </section>
    </>
  );
}
