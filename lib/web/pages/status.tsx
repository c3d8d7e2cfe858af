import type { VNode } from "preact";
import { loadTypes } from "../api/catalog.js";
import { type Collector, loadStatus, type Status } from "../api/status.js";
import { useLoad } from "../api/use-load.js";
import { bytesText, counted, numberText } from "../numbers.js";
import { Await, Badge, Empty, Problem } from "../parts/states.js";
import { agoText, durationText } from "../time/format.js";

const REFRESH_MS = 2500;
const COLUMNS_REFRESH_MS = 10_000;
const MOST_UNREADY = 12;

export function StatusPage(): VNode {
  const loaded = useLoad(loadStatus, [], REFRESH_MS);
  const report = ({ database, collectors }: Status): VNode => (
    <>
      <DatabaseCard database={database} />
      {database.status === "ok" && <ColumnsCard />}
      {collectors.map((collector) => (
        <CollectorCard key={collector.id} {...collector} />
      ))}
      {database.status === "ok" && collectors.length === 0 && (
        <div class="card">
          <Empty title="No collector has reported in the last day">
            Start one with <code>cuboid collector</code>.
          </Empty>
        </div>
      )}
    </>
  );
  return (
    <>
      <header class="page-head">
        <h1>Status</h1>
        {loaded.data && <span class="muted">Cuboid {loaded.data.version}</span>}
      </header>
      <Await loaded={loaded}>{report}</Await>
    </>
  );
}

function Facts({ facts }: { facts: Record<string, string> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(facts).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

function DatabaseCard({ database }: Pick<Status, "database">): VNode {
  return (
    <section class="card" aria-label="Database">
      <header>
        <h2>Database</h2>
        <Badge state={database.status} />
        {database.status === "ok" && (
          <span class="muted row end">
            {database.name} · MongoDB {database.version}
          </span>
        )}
      </header>
      {database.status === "ok" ? (
        <Facts
          facts={{
            "Round trip": `${database.pingMs} ms`,
            Data: bytesText(database.bytes),
            "On disk": bytesText(database.diskBytes),
            "Disk free": database.freeBytes === null ? "–" : bytesText(database.freeBytes),
          }}
        />
      ) : (
        <Problem message={`${database.error}. Collectors report through the database, so their state is unknown.`} />
      )}
    </section>
  );
}

/** Rounded down, so that 100% means all. */
const shareText = (share: number): string => `${Math.floor(100 * share)}%`;

function ColumnsCard(): VNode | null {
  const { data: types = [] } = useLoad(loadTypes, [], COLUMNS_REFRESH_MS);
  const total = types.reduce((sum, { count }) => sum + count, 0);
  if (total === 0) return null;
  const share = types.reduce((sum, { count, ready }) => sum + count * ready, 0) / total;
  const unready = types.filter(({ ready }) => ready < 1).sort((a, b) => a.ready - b.ready);
  const shown = unready.slice(0, MOST_UNREADY).map(({ type, ready }) => [type, shareText(ready)]);
  return (
    <section class="card" aria-label="Columns">
      <header>
        <h2>Columns</h2>
        <Badge state={unready.length ? "building" : "ready"} />
        <span class="muted row end">Events without columns are answered too, but more slowly</span>
      </header>
      <Facts facts={{ "Ready, of all events": shareText(share), ...Object.fromEntries(shown) }} />
    </section>
  );
}

function CollectorCard({ id, host, at, state, eventsPerSecond, health }: Collector): VNode {
  const { events, spool, quarantine } = health;
  const running = state === "running";
  const problems = [
    ...(running ? health.problems : []),
    ...(quarantine.entries ? ["The quarantine is not empty: see cuboid quarantine list"] : []),
    ...(spool.damagedRecords ? [`The spool had ${counted(spool.damagedRecords, "damaged record")}`] : []),
  ];
  return (
    <section class="card" aria-label={`Collector on ${host}`}>
      <header>
        <h2>Collector on {host}</h2>
        <code class="muted" title="The start of its spool's id">
          {id.slice(0, 8)}
        </code>
        <Badge state={running ? health.status : state} />
        <span class="muted row end">
          {running ? `Up for ${durationText(health.uptimeSeconds * 1000)}` : `Last heard ${agoText(at)}`} ·{" "}
          {health.version}
        </span>
      </header>
      {problems.map((problem) => (
        <Problem key={problem} message={problem} />
      ))}
      <Facts
        facts={{
          "Events a second": running ? numberText(Number(eventsPerSecond.toFixed(1))) : "–",
          Accepted: numberText(events.accepted),
          Refused: numberText(events.refused),
          Dropped: numberText(events.dropped),
          [`Backlog, of ${bytesText(spool.maxBytes)}`]: bytesText(spool.backlogBytes),
          Quarantine: counted(quarantine.events, "event"),
        }}
      />
      <div class="sinks">
        <table>
          <thead>
            <tr>
              <th colSpan={2}>Sink</th>
              {["Backlog", "Behind by", "Written", "Refused", "Dropped", "Errors"].map((name) => (
                <th key={name} class="figure">
                  {name}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {Object.entries(health.sinks).map(([name, sink]) => (
              <tr key={name}>
                <th scope="row">{name}</th>
                <td>{running && <Badge state={sink.state} />}</td>
                <td class="figure">{bytesText(sink.backlogBytes)}</td>
                <td class="figure">{durationText(sink.backlogAgeSeconds * 1000)}</td>
                <td class="figure">{numberText(sink.written)}</td>
                <td class="figure">{numberText(sink.refused)}</td>
                <td class="figure">{numberText(sink.dropped ?? 0)}</td>
                <td class="figure">{numberText(sink.errors)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
