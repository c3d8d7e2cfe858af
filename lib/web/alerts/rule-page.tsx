import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Alert, loadAlert, type Rule, saveRule } from "../api/alerts.js";
import { newId } from "../api/ids.js";
import { useLoad } from "../api/use-load.js";
import { groupText } from "../charts/frame.js";
import { labelsOf } from "../charts/load.js";
import { metricsOf } from "../charts/spec.js";
import { specIn } from "../explore/address.js";
import { counted, numberText } from "../numbers.js";
import { Select } from "../parts/choices.js";
import { Await, Badge, Notice } from "../parts/states.js";
import { change, go, href, place } from "../place.js";
import { agoText } from "../time/format.js";
import { validRange } from "../time/range.js";
import { RangePicker } from "../time/range-picker.js";
import { History } from "./history.js";
import { NameCell, REFRESH_MS, RuleMenu, States, Troubles } from "./parts.js";
import { RuleForm } from "./rule-form.js";

const rangeShown = (): string => validRange(place.value.given.range, "24h");
const Range = (): VNode => <RangePicker range={rangeShown()} onChange={(range) => change({ range })} />;
const toList = (): void => go(href("/alerts"));

/** A rule for one of the metrics of the chart that the URL holds. */
export function NewRulePage({ expression }: { expression: string }): VNode {
  const { given } = place.value;
  const spec = specIn(given, expression);
  const [chosen, choose] = useState("0");
  const metric = metricsOf(spec)[Number(chosen)] ?? spec;
  const rule: Rule = {
    version: 1,
    id: "",
    revision: 0,
    name: given.title ?? "",
    expression: metric.expression,
    window: "5m",
    for: "0s",
    notify: [],
  };
  return (
    <>
      <header class="page-head">
        <div class="row">
          <h1>New alert</h1>
          {spec.more && (
            <Select name="Metric" value={chosen} options={Object.entries(labelsOf(spec))} onChange={choose} />
          )}
        </div>
        <Range />
      </header>
      <RuleForm
        key={metric.expression}
        rule={rule}
        range={rangeShown()}
        unit={spec.unit}
        onSave={(draft) => saveRule({ ...draft, id: newId(draft.name) }).then(toList)}
      />
    </>
  );
}

export function RulePage({ id }: { id: string }): VNode {
  const loaded = useLoad((signal) => loadAlert(id, signal), [id], REFRESH_MS);
  const [outcome, setOutcome] = useState<string>();
  const onDone = (text?: string): void => {
    setOutcome(text);
    loaded.reload();
  };
  const page = (alert: Alert): VNode => (
    <>
      <header class="page-head">
        <div class="row">
          <h1 title={alert.name}>{alert.name}</h1>
          <States alert={alert} />
          <RuleMenu alert={alert} onDone={onDone} onDeleted={toList} />
        </div>
        <Range />
      </header>
      {outcome && <Notice>{outcome}</Notice>}
      <Troubles alert={alert} />
      {/* It starts anew from each revision, so that a save overwrites nothing unseen. */}
      <RuleForm
        key={alert.revision}
        rule={alert}
        range={rangeShown()}
        onSave={(draft) => saveRule(draft).then(toList)}
      />
      <Groups alert={alert} />
      <History id={id} />
    </>
  );
  return <Await loaded={loaded}>{page}</Await>;
}

function Groups({ alert: { groups, counts } }: { alert: Alert }): VNode | null {
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  if (total === 0) return null;
  return (
    <section class="card" aria-label="Groups">
      <h2>{total > groups.length ? `The worst ${groups.length} of ${counted(total, "group")}` : "Now"}</h2>
      <div class="scrolls listing">
        <table>
          <thead>
            <tr>
              <th>Group</th>
              <th>State</th>
              <th>Since</th>
              <th class="figure">Value</th>
            </tr>
          </thead>
          <tbody>
            {groups.map(({ group, state, value, since }, index) => (
              <tr key={index}>
                <NameCell name={groupText(group) || "All events"} />
                <td>
                  <Badge state={state} />
                </td>
                <td>{agoText(since)}</td>
                <td class="figure">{numberText(value)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
