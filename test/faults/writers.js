import { setTimeout as sleep } from "node:timers/promises";
import { FIRST_DAY, seededRandom } from "../../bench/workload.js";
import { openSocket } from "../support/sockets.js";
import { eventually } from "../support/wait.js";

const IDS_PER_WRITER = 20;
// Only large writes overlap, or go in as two inserts.
const LARGE = { share: 1 / 8, pad: "x".repeat(2000) };

async function overHttp(url, key, events) {
  const options = { method: "POST", headers: key ? { "idempotency-key": key } : {}, body: JSON.stringify(events) };
  const response = await fetch(`${url}/1.0/event/put`, { ...options, signal: AbortSignal.timeout(30_000) });
  await response.text();
  return response.status;
}

async function overWebSocket(url, key, events) {
  const socket = await openSocket(`${url.replace("http", "ws")}/1.0/event/put?ack=true`);
  socket.json({ key, events });
  return (await socket.next().finally(() => socket.terminate())).status ?? 200;
}

/** An exporter retries with no key, and its bytes are the same each time. */
async function overOtlp(url, _key, events) {
  const logRecords = events.map(({ time, data }) => ({
    timeUnixNano: `${time}000000`,
    attributes: [{ key: "n", value: { intValue: data.n } }],
  }));
  const body = JSON.stringify({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });
  const headers = { "content-type": "application/json" };
  const response = await fetch(`${url}/v1/logs`, {
    method: "POST",
    headers,
    body,
    signal: AbortSignal.timeout(30_000),
  });
  await response.text();
  return response.status;
}

// One that has no key can't retry safely, and so moves on. It shows that a 503 stored nothing.
const WRITERS = [
  { send: overHttp, retries: true, replaces: true },
  { send: overHttp, retries: true, replaces: true },
  { send: overWebSocket, retries: true, replaces: true },
  { send: overHttp, retries: false },
  { send: overOtlp, retries: true },
];

/** Sends batches of `fault` events, and of `versioned` ones with ids, and notes in a ledger what became of each. */
export function startWriters(urls, seed, { otlp = true, pauseMs = 20, mostEvents = 50 } = {}) {
  const ledger = { acknowledged: new Set(), refused: new Set(), versions: new Map() };
  let state = "running";
  let serial = 0;

  const write = async ({ send, retries, replaces }, writer) => {
    const random = seededRandom(seed * 100 + writer);
    const time = () => FIRST_DAY + Math.floor(random() * 36e5);
    while (state === "running") {
      const serials = Array.from({ length: 1 + Math.floor(random() * mostEvents) }, () => serial++);
      const pad = random() < LARGE.share ? LARGE.pad : undefined;
      const events = serials.map((n) => ({ type: "fault", time: time(), data: { n, pad } }));
      const id = `${writer}-${Math.floor(random() * IDS_PER_WRITER)}`;
      if (replaces) events.push({ type: "versioned", id, time: time(), data: { n: serials[0] } });
      let status;
      do {
        if (status !== undefined) await sleep(20);
        const url = urls[Math.floor(random() * urls.length)];
        status = await send(url, retries ? `${seed}-${serials[0]}` : undefined, events).catch(() => 0);
      } while (retries && status !== 200 && state !== "abandoned");
      const outcome = { 200: ledger.acknowledged, 503: ledger.refused }[status];
      for (const n of serials) outcome?.add(n);
      if (replaces) ledger.versions.set(id, serials[0]);
      await sleep(status === 200 ? pauseMs : pauseMs + 30);
    }
  };
  const writing = Promise.all(WRITERS.filter(({ send }) => otlp || send !== overOtlp).map(write));

  return {
    /** Resolves once something more has been acknowledged. */
    progress() {
      const before = ledger.acknowledged.size;
      return eventually(() => ledger.acknowledged.size > before);
    },
    async finish() {
      state = "finishing";
      await writing;
      return ledger;
    },
    abandon() {
      state = "abandoned";
    },
  };
}

export const FLAWLESS = { missing: 0, doubled: 0, refusedYetStored: 0, outdated: 0 };

export async function audit(db, { acknowledged, refused, versions }) {
  const stored = new Set();
  let doubled = 0;
  for (const name of ["fault_events", "otel_log_events"]) {
    for await (const { d } of db.collection(name).find({}, { projection: { _id: 0, "d.n": 1 } })) {
      if (stored.has(d.n)) doubled++;
      stored.add(d.n);
    }
  }
  const latest = new Map(
    await db
      .collection("versioned_events")
      .find()
      .map(({ _id, d }) => [_id, d.n])
      .toArray(),
  );
  const count = (items, test) => [...items].filter(test).length;
  const flaws = {
    missing: count(acknowledged, (n) => !stored.has(n)),
    doubled,
    refusedYetStored: count(refused, (n) => stored.has(n)),
    outdated: count(versions, ([id, n]) => latest.get(id) !== n),
  };
  return { acknowledged: acknowledged.size, refused: refused.size, flaws };
}
