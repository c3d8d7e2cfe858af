import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Condition, listTargets, previewRule, type Rule } from "../api/alerts.js";
import { loadTypes } from "../api/catalog.js";
import { useLoad } from "../api/use-load.js";
import { Chart } from "../charts/chart.js";
import type { Frame } from "../charts/frame.js";
import { useChartData } from "../charts/load.js";
import type { Selection } from "../charts/spec.js";
import { selectionParameters } from "../explore/address.js";
import { MetricEditor } from "../explore/metric-editor.js";
import { counted } from "../numbers.js";
import { Select } from "../parts/choices.js";
import { Form, NameField } from "../parts/form.js";
import { Notice, Problem } from "../parts/states.js";
import { change, go, href } from "../place.js";
import { durationText } from "../time/format.js";
import { lengthName, rangeOf, type Span } from "../time/range.js";

const WINDOWS = ["1m", "5m", "10m", "15m", "30m", "1h", "6h", "1d"];
const HOLDS = ["0s", "1m", "2m", "5m", "10m", "30m", "1h"];

/** A line to start from: halfway between the usual value and the highest. */
function suggestedLimit({ series }: Frame): number {
  const values = series.flatMap((one) => one.values.filter((value) => value !== null)).sort((a, b) => a - b);
  return Number((((values[values.length >> 1] ?? 0) + (values.at(-1) ?? 0)) / 2).toPrecision(2));
}

function firingText(firing: Span[]): string {
  if (firing.length === 0) return "It would not have fired in this range";
  const longest = firing.reduce((most, { start, stop }) => Math.max(most, stop - start), 0);
  return `It would have fired ${counted(firing.length, "time")} in this range, for ${firing.length > 1 ? "up to " : ""}${durationText(longest)}`;
}

interface Props {
  /** As it was when the editing began. */
  rule: Rule;
  range: string;
  unit?: string;
  onSave(rule: Rule): Promise<unknown>;
}

/** A rule's members, under a chart of its line and of when it would have fired. */
export function RuleForm({ rule, range, unit, onSave }: Props): VNode {
  const [draft, setDraft] = useState(rule);
  const set = (changes: Partial<Rule>): void => setDraft((old) => ({ ...old, ...changes }));
  const { expression, window, above, below, every, delay, notify } = draft;
  const condition: Condition = { expression, window, above, below, for: draft.for, every, delay };
  const limits = [above, below].filter((limit) => typeof limit === "number");
  const { data: types = [] } = useLoad(loadTypes, []);
  const { data: targets } = useLoad(listTargets, []);
  const step = String(window);
  const loaded = useChartData({ expression, view: "line", step, unit }, range, false);
  const chart = loaded.stale ? undefined : loaded.data;
  const preview = useLoad(
    async (signal) => (chart && limits.length ? previewRule(condition, chart.span, signal) : undefined),
    [JSON.stringify(condition), chart],
  );
  const firing = preview.stale ? undefined : preview.data;
  // A suggestion that arrives under the cursor would be joined to what is typed next.
  const isTyping = useRef(false);
  useLayoutEffect(() => {
    if (chart && limits.length === 0 && !isTyping.current) set({ above: suggestedLimit(chart.frame) });
  }, [chart]);

  const isCoarse = chart && chart.step !== step;
  const verdict = (): string => {
    if (firing) return firingText(firing);
    if (loaded.error || preview.error) return "It can't be tried on this range";
    return chart && limits.length === 0 ? "Give a number to fire above or below" : "Trying it on this range…";
  };
  const explore = (point: Selection): void =>
    go(href("/explore", { q: expression, unit, range, ...selectionParameters(point) }));
  const limitField = (side: "above" | "below", label: string): VNode => (
    <label>
      {label}
      <input
        type="number"
        step="any"
        // A value would take back "1." and "-" as they are typed.
        defaultValue={draft[side]?.toString()}
        onFocus={() => (isTyping.current = true)}
        onBlur={() => (isTyping.current = false)}
        onInput={({ currentTarget: { value } }) => set({ [side]: value ? Number(value) : undefined })}
      />
    </label>
  );
  const lengthField = (member: "window" | "for", label: string, lengths: string[]): VNode => (
    <div class="field">
      <span aria-hidden="true">{label}</span>
      <Select
        name={label}
        value={String(draft[member])}
        options={lengths.map((length) => [length, lengthName(length)])}
        onChange={(length) => set({ [member]: length })}
      />
    </div>
  );

  return (
    <>
      <section class="card query" aria-label="Query">
        <MetricEditor
          expression={expression}
          types={types.map(({ type }) => type)}
          error={loaded.error}
          onRun={(text) => set({ expression: text })}
        />
      </section>
      <div class="rule-editor">
        <section class="card result" aria-label="Chart">
          <h2 aria-live="polite">{verdict()}</h2>
          <Problem message={preview.error?.message} />
          {isCoarse && (
            <Notice>
              This range is drawn every {lengthName(chart.step)}, so the line, which is for the window, is left out
            </Notice>
          )}
          <Chart
            loaded={loaded}
            limits={isCoarse ? [] : limits}
            firing={firing}
            onPick={explore}
            onSelect={(span) => change({ range: rangeOf(span) })}
          />
        </section>
        <section class="card" aria-label="Rule">
          <Form action="Save alert" onSubmit={(field) => onSave({ ...draft, name: field("name").trim() })}>
            <NameField label="Alert name" name="name" value={rule.name} required />
            <div class="halves">
              {limitField("above", "Fire above")}
              {limitField("below", "Fire below")}
              {lengthField("window", "Over the last", WINDOWS)}
              {lengthField("for", "Once it has held for", HOLDS)}
            </div>
            <fieldset class="targets">
              <legend>Tell</legend>
              {targets?.map(({ name, format }) => (
                <label key={name} class="row">
                  <input
                    type="checkbox"
                    checked={notify.includes(name)}
                    onChange={() =>
                      set({
                        notify: notify.includes(name) ? notify.filter((other) => other !== name) : [...notify, name],
                      })
                    }
                  />
                  {name} <small>{format}</small>
                </label>
              ))}
              {targets?.length === 0 && (
                <small>
                  Nobody yet: the evaluator's settings name no <code>alert-targets</code>. States and history are kept
                  all the same.
                </small>
              )}
            </fieldset>
          </Form>
        </section>
      </div>
    </>
  );
}
