import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Db } from "mongodb";
import type { Counter } from "prom-client";
import { within } from "../../base/async.js";
import { codeOf, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log.js";
import { Backoff } from "../../base/retry.js";
import { parseJson, stringifyJson } from "../../json/json.js";
import { Leader } from "../../mongo/leader.js";
import type { AlertTarget } from "../../server/config/evaluator-keys.js";
import { alertmanagerAlert, labelsOf, slackMessage } from "./messages.js";
import { type Notice, standingNotices } from "./state.js";
import type { AlertStore, QueuedNotice } from "./store.js";

interface NotifierParts {
  db: Db;
  store: AlertStore;
  log: Log;
  publicUrl: string | null;
  signal: AbortSignal;
  attempts: Counter<"target" | "outcome">;
}

/** `error` never holds the URL or a header, nor the target's reply, which may repeat them. */
interface Attempt {
  status: QueuedNotice["status"];
  error?: string;
}

const POLL_MS = 1000;
// With the longest delay, these keep attempts less than a minute apart.
const TIMEOUT_MS = 15_000;
const LONGEST_DELAY_MS = 30_000;
const REPEAT_MS = 50_000;
const ALERTS_PER_POST = 500;

/** Sends one target its notices, in order. Of the evaluators that know the target, one leads. */
export class Notifier {
  readonly leader: Leader;
  /** Notices about the database itself, which can't be stored. */
  private readonly urgent: Notice[] = [];
  private outage?: Notice;
  /** What Alertmanager was last reminded of. */
  private standing: Notice[] = [];
  private repeatedAt = -Infinity;
  private readonly wakeUps = new EventEmitter();
  /** Spares the target a repeat when only the note of its delivery has failed. */
  private last?: { id: string; attempt: Attempt };

  constructor(
    readonly target: AlertTarget,
    private readonly parts: NotifierParts,
  ) {
    this.leader = new Leader(parts.db, `alert-target ${target.name}`);
    void this.loop();
  }

  wake(): void {
    this.wakeUps.emit("wake");
  }

  announceDatabaseState(notice: Notice): void {
    this.outage = notice.state === "error" ? notice : undefined;
    this.urgent.push(notice);
  }

  /** One attempt. Only Alertmanager takes several notices at once. */
  async send(...notices: Notice[]): Promise<Attempt> {
    const { name, format } = this.target;
    const body =
      format === "alertmanager"
        ? notices.map(alertmanagerAlert)
        : format === "slack"
          ? slackMessage(notices[0])
          : notices[0];
    const attempt = await post(this.target, body, this.parts.signal);
    this.parts.attempts.inc({ target: name, outcome: attempt.status === "waiting" ? "failed" : attempt.status });
    if (attempt.error && !this.parts.signal.aborted) {
      const outcome = attempt.status === "refused" ? "refused a notice" : "didn't take a notice";
      this.parts.log.warnSparingly(
        "alert targets",
        name + outcome,
        `the alert target ${name} ${outcome}: ${attempt.error}`,
      );
    }
    return attempt;
  }

  private async loop(): Promise<void> {
    const { signal, log } = this.parts;
    const backoff = new Backoff(1000, LONGEST_DELAY_MS);
    while (!signal.aborted) {
      const woken = once(this.wakeUps, "wake");
      const taken = await this.round(backoff).catch((error) => {
        if (!signal.aborted) log.warnSparingly("alerts", "notices", `can't read the notices: ${messageOf(error)}`);
        return true;
      });
      if (taken) await Promise.race([woken, sleep(POLL_MS, undefined, { ref: false })]);
      else await sleep(backoff.next(), undefined, { ref: false });
      this.wake();
    }
  }

  /** Sends all that is due. Returns false if the target didn't take something. */
  private async round(backoff: Backoff): Promise<boolean> {
    const { store, signal } = this.parts;
    for (; this.urgent.length; this.urgent.shift())
      if ((await this.send(this.urgent[0])).status === "waiting") return false;
    while (this.leader.leads) {
      const queued = await store.nextNotices(this.target.name);
      if (queued.length === 0) break;
      for (const entry of queued) {
        if (!this.leader.leads || signal.aborted) return true;
        const notice = parseJson(entry.json) as unknown as Notice;
        const attempt = this.last?.id === entry._id ? this.last.attempt : await this.send(notice);
        if (attempt.status !== "waiting") this.last = { id: entry._id, attempt };
        await store.settle(entry, attempt.status, attempt.error);
        if (attempt.status === "waiting") return false;
        backoff.reset();
        if (this.target.format === "alertmanager") this.noteSent(notice);
      }
    }
    if (this.target.format === "alertmanager" && !(await this.repeat())) return false;
    backoff.reset();
    return true;
  }

  private noteSent(notice: Notice): void {
    const id = identityOf(notice);
    this.standing = this.standing.filter((other) => identityOf(other) !== id);
    if (notice.state !== "resolved") this.standing.push(notice);
  }

  /** Reminds Alertmanager of what is firing, from memory if need be, and resolves what ended with no notice of its own. */
  private async repeat(): Promise<boolean> {
    if (performance.now() - this.repeatedAt < REPEAT_MS) return true;
    if (!this.leader.elected) this.standing = [];
    const before = this.standing;
    const standing =
      (this.leader.leads && (await within(TIMEOUT_MS, this.readStanding()).catch(() => undefined))) || before;
    const ids = new Set(standing.map(identityOf));
    const time = new Date().toISOString();
    const ended = before
      .filter((notice) => !ids.has(identityOf(notice)))
      .map((notice): Notice => ({ ...notice, state: "resolved", time }));
    const all = [...standing, ...ended, ...(this.outage ? [this.outage] : [])];
    for (let from = 0; from < all.length; from += ALERTS_PER_POST)
      if ((await this.send(...all.slice(from, from + ALERTS_PER_POST))).status === "waiting") return false;
    this.standing = standing;
    if (this.leader.elected || all.length) this.repeatedAt = performance.now();
    return true;
  }

  private async readStanding(): Promise<Notice[]> {
    const { store, publicUrl } = this.parts;
    const notices: Notice[][] = [];
    for await (const state of store.read({ standing: true, "rule.notify": this.target.name }))
      notices.push(standingNotices(state, publicUrl));
    return notices.flat();
  }
}

const identityOf = (notice: Notice): string => JSON.stringify(labelsOf(notice));

async function post(target: AlertTarget, body: unknown, signal: AbortSignal): Promise<Attempt> {
  const url = new URL(target.url);
  const headers = new Headers(target.headers);
  if (!headers.has("Content-Type")) headers.set("Content-Type", "application/json");
  if ((url.username || url.password) && !headers.has("Authorization")) {
    const credentials = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`));
    headers.set("Authorization", `Basic ${credentials.toString("base64")}`);
  }
  Object.assign(url, { username: "", password: "" });
  if (target.format === "alertmanager")
    url.pathname = url.pathname.replace(/(\/api\/v2(\/alerts)?)?\/*$/, "/api/v2/alerts");
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  const timer = setTimeout(abort, TIMEOUT_MS);
  signal.addEventListener("abort", abort);
  try {
    // A redirect would take the headers to an address that the settings don't name.
    const { ok, status } = await fetch(url, {
      method: "POST",
      headers,
      body: stringifyJson(body),
      redirect: "manual",
      signal: attempt.signal,
    });
    if (ok) return { status: "delivered" };
    const isFinal = status >= 400 && status < 500 && status !== 408 && status !== 429;
    return { status: isFinal ? "refused" : "waiting", error: `status ${status}` };
  } catch (error) {
    const cause = attempt.signal.aborted ? `no answer in ${TIMEOUT_MS / 1000} s` : codeOf((error as Error).cause);
    return { status: "waiting", error: String(cause ?? "no connection") };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
    // Ends a reply whose body is still coming.
    abort();
  }
}
