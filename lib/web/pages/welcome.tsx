import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { loadStatus, type Status } from "../api/status.js";
import { session } from "../api/token.js";
import { useLoad } from "../api/use-load.js";
import { CopyButton } from "../parts/copy-button.js";
import { Await } from "../parts/states.js";
import { now } from "../time/clock.js";

const USUAL_PORT = 1080;
const USUAL_URL = new RegExp(`^http://(127\\.0\\.0\\.1|localhost):${USUAL_PORT}$`);
const REFRESH_MS = 5000;

export function Welcome(): VNode {
  const loaded = useLoad(loadStatus, [], REFRESH_MS);
  return <Await loaded={loaded}>{(status) => <FirstEvent status={status} />}</Await>;
}

function whereabouts({ collectors }: Status): string {
  const hosts = new Set(collectors.filter(({ state }) => state === "running").map(({ host }) => host));
  return hosts.size
    ? `This is a guess, so change it if need be. A collector is running on ${[...hosts].join(", ")}.`
    : "No collector is running on this database. Start one with: cuboid collector";
}

const shellWord = (text: string): string => (/^[\w.:/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function FirstEvent({ status }: { status: Status }): VNode {
  const [time] = useState(() => new Date(now()).toISOString().replace(/\.\d+/, ""));
  // Behind a proxy or a mapped port, no server knows the address at which its user reaches it.
  const guess = `${location.protocol}//${location.hostname}:${status.collectorPort ?? USUAL_PORT}`;
  const [address, setAddress] = useState(guess);
  const collector = address.trim().replace(/\/+$/, "") || guess;
  const { token } = session.value;
  const command = [
    `curl ${shellWord(`${collector}/1.0/event/put`)}`,
    ...(token ? ['-H "Authorization: Bearer $CUBOID_TOKEN"'] : []),
    `-d '[{"type": "hello", "time": "${time}", "data": {"ms": 42}}]'`,
  ].join(" \\\n  ");
  return (
    <section class="card welcome">
      <img src="cuboid/icon.svg" alt="" width="48" height="48" />
      <h1>Send your first event</h1>
      <p class="muted">The store is empty. An event is a type, a time and any JSON:</p>
      <pre>{command}</pre>
      <label>
        The collector's address
        <input
          type="url"
          value={address}
          spellcheck={false}
          onInput={({ currentTarget }) => setAddress(currentTarget.value)}
        />
      </label>
      <p class="muted">{whereabouts(status)}</p>
      {token && (
        <p class="muted">
          Set <code>CUBOID_TOKEN</code> to a token with the scope <code>write</code> first.
        </p>
      )}
      <div class="row">
        <span class="badge waiting" role="status">
          Waiting for an event
        </span>
        <div class="row end">
          <CopyButton label="Copy" text={() => command} />
        </div>
      </div>
      <p class="muted">
        Or fill it with a made-up web shop:{" "}
        <code>cuboid demo{USUAL_URL.test(collector) ? "" : ` --url ${shellWord(collector)}`}</code>
      </p>
    </section>
  );
}
