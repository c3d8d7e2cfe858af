import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Alert, listAlerts } from "../api/alerts.js";
import { useLoad } from "../api/use-load.js";
import { groupText } from "../charts/frame.js";
import { numberText } from "../numbers.js";
import { Await, Empty, Notice } from "../parts/states.js";
import { href } from "../place.js";
import { History } from "./history.js";
import { conditionText, REFRESH_MS, RuleMenu, States, Troubles } from "./parts.js";

const WORST_FIRST = ["firing", "error", "pending", "no-data", "ok"];

function groupsText({ counts, groups }: Alert): string {
  const named = groups.flatMap(({ group, state }) => (state === "firing" && groupText(group)) || []).join(", ");
  const tally = Object.entries(counts).map(([state, count]) => `${numberText(count)} ${state}`);
  return `${tally.join(", ")}${named && ` · ${named}${counts.firing > groups.length ? ", …" : ""}`}`;
}

export function AlertsPage(): VNode {
  const loaded = useLoad(listAlerts, [], REFRESH_MS);
  const [outcome, setOutcome] = useState<string>();
  const onDone = (text?: string): void => {
    setOutcome(text);
    loaded.reload();
  };
  const cardOf = (alert: Alert): VNode => (
    <section key={alert.id} class="card rule" aria-label={alert.name}>
      <header>
        <h2>
          <a href={href(`/alerts/${alert.id}`)}>{alert.name}</a>
        </h2>
        <States alert={alert} />
        <span class="muted groups">{groupsText(alert)}</span>
        <div class="row end">
          <RuleMenu alert={alert} onDone={onDone} onDeleted={() => onDone()} />
        </div>
      </header>
      <p class="muted">
        <code>{alert.expression}</code> {conditionText(alert)} · tells {alert.notify.join(", ") || "nobody"}
      </p>
      <Troubles alert={alert} />
    </section>
  );
  const list = (alerts: Alert[]) =>
    alerts.length ? (
      <>
        {alerts.toSorted((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state)).map(cardOf)}
        <History />
      </>
    ) : (
      <div class="card">
        <Empty title="No alerts yet">
          Be told when a number crosses a line: make a chart in <a href={href("/explore")}>Explore</a>, and choose
          “Alert on this”.
        </Empty>
      </div>
    );
  return (
    <>
      <header class="page-head">
        <h1>Alerts</h1>
      </header>
      {outcome && <Notice>{outcome}</Notice>}
      <Await loaded={loaded}>{list}</Await>
    </>
  );
}
