// The script that a collector serves at /cuboid.js. It gives a page `cuboid.send(event)` and `cuboid.flush()`.

interface PageEvent {
  type: string;
  time?: Date | string | number;
  id?: unknown;
  data?: unknown;
}

interface Batch {
  key: string;
  lines: string[];
  /** A 1 for each line whose time is from the browser's clock, which the collector corrects, and a 0 for the others. */
  stamped: string;
  /** It has been sent, and so must stay as it is. */
  sealed?: boolean;
}

const DELAY_MS = 1000;
const LONGEST_DELAY_MS = 30_000;
// A browser lets a closing page send 64 KiB in all.
const BATCH_LENGTH = 16_000;
const MAX_BATCHES = 100;

const script = document.currentScript as HTMLScriptElement;
const endpoint = new URL("1.0/event/put", script.src).href;
// The number is the version of what is kept in localStorage.
const STORAGE_PREFIX = `cuboid:1:${endpoint}:`;
const batches = keptBatches();
let batchCount = 0;
let timer: number | undefined;
let leaving = false;
let delay = DELAY_MS;
let sending: Promise<void> | undefined;

const warn = (message: string): void => console.warn(`cuboid: ${message}`);

/** The key and the token go in the URL: a beacon has no headers, and a request without them needs no preflight. */
function requestOf(batch: Batch): [url: string, body: string] {
  batch.sealed = true;
  const url = new URL(endpoint);
  url.searchParams.set("idempotency-key", batch.key);
  url.searchParams.set("clock", String(Date.now()));
  url.searchParams.set("stamped", batch.stamped);
  if (script.dataset.token) url.searchParams.set("token", script.dataset.token);
  return [url.href, `[${batch.lines}]`];
}

function enqueue(line: string, stamped: string): void {
  const last = batches[batches.length - 1];
  if (last && !last.sealed && String(last.lines).length + line.length <= BATCH_LENGTH) {
    last.lines.push(line);
    last.stamped += stamped;
  } else if (batches.length < MAX_BATCHES) {
    // Keys sort in the order of their batches.
    const key = [Date.now(), 1e9 + batchCount++, ...crypto.getRandomValues(new Uint32Array(3))].join("-");
    batches.push({ key, lines: [line], stamped });
  } else warn("dropped an event, as too many are waiting");
}

/** What earlier visits couldn't send. If two pages send the same batch, its key keeps it from counting twice. */
function keptBatches(): Batch[] {
  try {
    const names = Object.keys(localStorage).filter((name) => name.startsWith(STORAGE_PREFIX));
    return names.sort().map((name) => JSON.parse(localStorage[name]));
  } catch {
    return [];
  }
}

function keep(batch: Batch): void {
  try {
    localStorage.setItem(STORAGE_PREFIX + batch.key, JSON.stringify(batch));
  } catch (error) {
    warn(`can't keep events for the next visit: ${error}`);
  }
}

function forget({ key }: Batch): void {
  try {
    localStorage.removeItem(STORAGE_PREFIX + key);
  } catch {
    // Without storage, nothing was kept.
  }
}

function send(event: PageEvent): void {
  try {
    // Checked here too, since nobody hears that a beacon was refused for one bad event.
    if (typeof event.type !== "string" || !/^[a-z_]\w*$/.test(event.type))
      throw new Error("its type must match [a-z_][a-zA-Z0-9_]*");
    const time = event.time ?? undefined;
    // As text, since a clock that has fallen back to 1970 gives numbers that pass for seconds.
    enqueue(JSON.stringify({ ...event, time: time ?? new Date(Date.now()) }), time === undefined ? "1" : "0");
  } catch (error) {
    warn(`dropped an event: ${error}`);
  }
  if (leaving || document.visibilityState === "hidden") queueMicrotask(sendBeacons);
  timer ??= setTimeout(flush, delay);
}

async function sendAll(): Promise<void> {
  for (let batch = batches[0]; batch; batch = batches[0]) {
    const [url, body] = requestOf(batch);
    const response = await fetch(url, { method: "POST", body });
    if (response.status >= 500 || response.status === 429) throw new Error(`status ${response.status}`);
    const { error, index } = await response.json();
    if (error) warn(error);
    forget(batch);
    if (index === undefined || batch.lines.length === 1) batches.shift();
    else {
      batch.lines.splice(index, 1);
      batch.stamped = batch.stamped.slice(0, index) + batch.stamped.slice(index + 1);
    }
  }
}

/** Resolves once the collector has the events so far, or the attempt has failed and another is planned. */
function flush(): Promise<void> {
  clearTimeout(timer);
  timer = undefined;
  sending ??= sendAll()
    .then(
      () => DELAY_MS,
      () => Math.min(delay * 2, LONGEST_DELAY_MS),
    )
    .then((next) => {
      delay = next;
      sending = undefined;
      if (batches.length) timer ??= setTimeout(flush, delay);
    });
  return sending;
}

const beaconed = new WeakSet<Batch>();

/** The batches stay queued: if the page lives on they are sent again, and their keys keep them from counting twice. */
function sendBeacons(): void {
  for (const batch of batches) {
    if (beaconed.has(batch)) continue;
    const isTaken = navigator.sendBeacon(...requestOf(batch));
    if (isTaken) beaconed.add(batch);
    // Nobody hears whether a beacon arrived, which is in doubt during an outage.
    if (!isTaken || !navigator.onLine || delay > DELAY_MS) keep(batch);
  }
}

addEventListener("pageshow", () => {
  leaving = false;
});
addEventListener("pagehide", () => {
  leaving = true;
  sendBeacons();
});
document.addEventListener("visibilitychange", () => document.visibilityState === "hidden" && sendBeacons());
Object.assign(window, { cuboid: { send, flush } });
if (batches.length) flush();
