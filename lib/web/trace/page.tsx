import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { TypeSummary } from "../api/catalog.js";
import { type Json, plainText } from "../api/json.js";
import { useLoad } from "../api/use-load.js";
import { coloursOf } from "../charts/colours.js";
import { MOST_EVENTS } from "../events/load.js";
import { Value } from "../events/value.js";
import { amountText, counted } from "../numbers.js";
import { Await, Empty, Notice } from "../parts/states.js";
import { place } from "../place.js";
import { momentText } from "../time/format.js";
import { type Entry, LOG_TYPE, loadTrace, SPAN_TYPE, type Trace } from "./load.js";

/** Spans are sent as they end, so a trace may still be growing. */
const REFRESH_MS = 5000;
const DEEPEST_INDENT = 12;
const TICKS = [0, 0.25, 0.5, 0.75];

const textOf = (value: Json | undefined): string => (value === undefined ? "" : plainText(value).slice(0, 300));

export function TracePage({ types }: { types: TypeSummary[] }): VNode {
  const { id = "", type: origin, near = "" } = place.value.given;
  const sought = types.map(({ type }) => type).filter((type) => [SPAN_TYPE, LOG_TYPE, origin].includes(type));
  const loaded = useLoad(
    (signal) => loadTrace(id, sought, Date.parse(near), signal),
    [id, sought.join(), near],
    REFRESH_MS,
  );
  return (
    <>
      <header class="page-head">
        <h1>
          Trace <code class="muted">{id}</code>
        </h1>
      </header>
      <Await loaded={loaded}>{(trace) => <Waterfall {...trace} />}</Await>
    </>
  );
}

function Waterfall({ spans, logs, isCut }: Trace): VNode {
  const all = [...spans, ...logs.map((log) => ({ ...log, ms: 0 }))];
  if (all.length === 0)
    return (
      <div class="card">
        <Empty title="No span or log has this trace_id" />
      </div>
    );
  const start = Math.min(...all.map(({ time }) => time));
  const length = Math.max(...all.map(({ time, ms }) => time + ms)) - start || 1;
  const share = (ms: number): string => `${(100 * ms) / length}%`;
  const services = [...new Set(spans.map(({ data }) => data.service ?? null))];
  const colours = coloursOf(services.map((service) => ({ group: { service }, metric: 0 })));
  return (
    <>
      {isCut && <Notice>Only the newest {counted(MOST_EVENTS, "event")} of each type are shown</Notice>}
      <section class="card waterfall" aria-label="Spans">
        <header>
          <h2>{counted(spans.length, "span")}</h2>
          <span class="muted">
            {momentText(start)} · {amountText(length, "ms")}
          </span>
        </header>
        <div>
          <div class="ticks" aria-hidden="true">
            {spans.length > 0 && TICKS.map((tick) => <small key={tick}>{amountText(tick * length, "ms")}</small>)}
          </div>
          {spans.map((span, index) => {
            const { data, depth, time, ms } = span;
            const background = colours[services.indexOf(data.service ?? null)];
            return (
              <Line key={`${index} ${textOf(data.span_id)}`} entry={span}>
                <span class="name" style={{ paddingLeft: `${Math.min(depth, DEEPEST_INDENT) * 14}px` }}>
                  {textOf(data.name)} <span class="muted">{textOf(data.service)}</span>{" "}
                  {data.error === true && <span class="badge bad">error</span>}
                </span>
                <small class="figure">{amountText(ms, "ms")}</small>
                <span class="track">
                  <i style={{ left: share(time - start), width: share(ms), background }} />
                </span>
              </Line>
            );
          })}
        </div>
      </section>
      <section class="card waterfall" aria-label="Logs">
        <h2>Logs and events</h2>
        <div>
          {logs.length === 0 && <p class="muted">None has this trace_id.</p>}
          {logs.map((log, index) => (
            <Line key={`${index} ${log.time}`} entry={log}>
              <small class="figure">+{amountText(log.time - start, "ms")}</small>
              <span class={/^(error|fatal)$/.test(textOf(log.data.level ?? log.type)) ? "badge bad" : "badge"}>
                {textOf(log.data.level ?? log.type)}
              </span>
              <span class="message">
                <span class="muted">{textOf(log.data.service)}</span> {textOf(log.data.message ?? log.event.data)}
              </span>
            </Line>
          ))}
        </div>
      </section>
    </>
  );
}

/** A row that opens to show its event whole. */
function Line({ entry, children }: { entry: Entry; children: ComponentChildren }): VNode {
  const [open, setOpen] = useState(false);
  return (
    <div class="span">
      <button type="button" class="event-line" aria-expanded={open} onClick={() => setOpen(!open)}>
        {children}
      </button>
      {open && (
        <div class="event-whole">
          <Value value={entry.event.data ?? {}} />
        </div>
      )}
    </div>
  );
}
