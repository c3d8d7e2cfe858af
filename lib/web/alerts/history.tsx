import type { VNode } from "preact";
import { request } from "../api/request.js";
import { useLoad } from "../api/use-load.js";
import { groupText } from "../charts/frame.js";
import type { StoredEvent } from "../events/load.js";
import { eventsText } from "../expression/language.js";
import { equalTo, type Group } from "../expression/rewrite.js";
import { numberText } from "../numbers.js";
import { Await, Badge } from "../parts/states.js";
import { href } from "../place.js";
import { momentText } from "../time/format.js";
import { ALL_TIME } from "../time/range.js";
import { NameCell, REFRESH_MS } from "./parts.js";

interface Change {
  name: string;
  state: string;
  reason: string | null;
  group: Group | null;
  value: number | null;
}

const NEWEST = 30;

/** The latest changes of state, of one rule or of all. */
export function History({ id }: { id?: string }): VNode {
  const expression = eventsText({ type: "cuboid_alert", members: "all", filters: id ? equalTo(["alert"], id) : [] });
  const query = { expression, limit: NEWEST };
  const loaded = useLoad(
    (signal) => request<Required<StoredEvent<Change>>[]>("event", { query, signal }),
    [id],
    REFRESH_MS,
  );
  const table = (changes: Required<StoredEvent<Change>>[]): VNode => (
    <table>
      <thead>
        <tr>
          <th>Time</th>
          <th>Became</th>
          {!id && <th>Alert</th>}
          <th>Group</th>
          <th class="figure">Value</th>
        </tr>
      </thead>
      <tbody>
        {changes.toReversed().map(({ time, data: { name, state, reason, group, value } }, index) => (
          <tr key={index}>
            <td>{momentText(Date.parse(time))}</td>
            <td class="wraps">
              <Badge state={state} /> <small>{reason !== state && reason}</small>
            </td>
            {!id && <NameCell name={name} />}
            <NameCell name={groupText(group ?? {}) || "–"} />
            <td class="figure">{numberText(value)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
  return (
    <section class="card" aria-label="History">
      <header>
        <h2>History</h2>
        {loaded.data?.length === NEWEST && (
          <a class="row end" href={href("/events", { q: expression, range: ALL_TIME })}>
            See all of it
          </a>
        )}
      </header>
      <div class="scrolls listing">
        <Await loaded={loaded}>
          {(changes) => (changes.length ? table(changes) : <p class="muted">No state has changed yet.</p>)}
        </Await>
      </div>
    </section>
  );
}
