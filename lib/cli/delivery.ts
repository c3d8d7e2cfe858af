import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, type ErrorCode, messageOf } from "../base/errors.js";
import { Backoff } from "../base/retry.js";
import { collectorsAt } from "../client/collectors.js";
import { FailoverSender } from "../client/failover.js";
import type { Outgoing } from "../client/queue.js";
import type { Answer, Transport } from "../client/transports/transport.js";
import { CommandError, EXIT } from "./exit.js";
import { baseOf, call, noAnswer, type RemoteOptions } from "./remote.js";

interface DeliveryOptions extends RemoteOptions {
  /** Keeps trying through any outage. */
  follow?: boolean;
}

/** If this throws, the rest of the batch is not sent. `isSplit` says that the batch went in halves, so some may be stored. */
export type OnRefused = (line: string, reason: string, isSplit: boolean) => void;

interface Stored {
  stored: string[];
  /** No event of that second is stored, so there is no use in asking for others. */
  empty: boolean;
}

const NONE_STORED: Stored = { stored: [], empty: true };
const BACKLOG_WAIT_MS = 10_000;
const ATTEMPT_MS = 30_000;

/**
 * Sends as the emitter does, but gives up: at once on a collector that was never reached, a wrong address or a wrong
 * token, and after `--timeout` in an outage.
 */
export class Delivery {
  /** How many of the events that were sent are older than their retention keeps. */
  expired = 0;

  cannotTellStored = false;
  private readonly base: string;
  private readonly transport: Transport;
  private readonly sender: FailoverSender;
  private readonly givingUp = new AbortController();
  private deadline?: NodeJS.Timeout;
  private reached: boolean;
  private fault?: string;
  private underWay?: { key: string; onRefused: OnRefused; wasSplit: boolean };

  constructor(
    private readonly options: DeliveryOptions,
    private readonly onOutage: (message: string) => void,
  ) {
    this.base = baseOf(options);
    this.reached = options.follow ?? false;
    const [collector] = collectorsAt([this.base], { token: options.token, basePath: new URL(this.base).pathname });
    this.transport = collector.transport;
    this.sender = new FailoverSender({
      collectors: [
        { ...collector, transport: { ...this.transport, send: (batch, signal) => this.ask(batch, signal) } },
      ],
      timeout: ATTEMPT_MS,
      signal: this.givingUp.signal,
      onRefused: (line, reason) => this.underWay?.onRefused(line, reason, this.underWay.wasSplit),
      onOutage: (reason) => onOutage(`${reason}; trying again`),
    });
  }

  /** One batch at a time. Resolves once each event is acknowledged, or has gone to `onRefused`. */
  async deliver(batch: Outgoing, onRefused: OnRefused): Promise<{ expired: number; wasSplit: boolean }> {
    const { expired } = this;
    this.underWay = { key: batch.key, onRefused, wasSplit: false };
    const giveUp = (): void => this.givingUp.abort(noAnswer(this.base, this.fault ?? "--timeout has passed"));
    if (!this.options.follow) this.deadline = setTimeout(giveUp, this.options.timeout);
    try {
      await this.sender.deliver(batch);
      return { expired: this.expired - expired, wasSplit: this.underWay.wasSplit };
    } catch (error) {
      throw this.givingUp.signal.reason ?? error;
    } finally {
      clearTimeout(this.deadline);
    }
  }

  /** Which of these derived ids, all of one second, are stored. While MongoDB is away, only a follower waits for it. */
  async stored(type: string, ids: string[]): Promise<Stored> {
    const { options } = this;
    const backoff = new Backoff(100, 5000);
    const began = Date.now();
    for (let attempt = 1; !this.cannotTellStored; attempt++) {
      let fault: string;
      try {
        type Reply = Stored & { error?: string; code?: ErrorCode };
        const reply = await call<Reply>(options, "POST", "/1.0/event/stored", { type, ids }, [400, 401, 403, 503]);
        this.reached = true;
        if (reply.stored) return reply;
        // Sending the events gets the same refusal, and reports it.
        if (reply.code !== "unavailable" && reply.code !== "database_unavailable") break;
        this.cannotTellStored =
          !options.follow && (reply.code !== "unavailable" || Date.now() - began > BACKLOG_WAIT_MS);
        fault = reply.error as string;
      } catch (error) {
        // An older collector has no such route.
        this.cannotTellStored = !(error instanceof CommandError && error.exitCode === EXIT.unavailable);
        const isLate = !options.follow && Date.now() - began > options.timeout;
        if (!this.cannotTellStored && (!this.reached || isLate)) throw error;
        fault = messageOf(error);
      }
      if (this.cannotTellStored) break;
      if (attempt === 1) this.onOutage(`${fault}; trying again`);
      await sleep(backoff.next());
    }
    return NONE_STORED;
  }

  close(): void {
    this.transport.close();
  }

  private async ask(batch: Outgoing, signal: AbortSignal): Promise<Answer> {
    const answer = await this.transport.send(batch, signal).catch((error: unknown) => {
      if (!signal.aborted) this.fault = String(codeOf(error) ?? messageOf(error));
      if (!signal.aborted && !this.reached) this.givingUp.abort(noAnswer(this.base, this.fault as string));
      throw error;
    });
    const { status, error = `status ${status}`, type } = answer;
    this.reached = true;
    this.expired += answer.expired ?? 0;
    if (this.underWay && batch.key !== this.underWay.key) this.underWay.wasSplit = true;
    this.fault = status >= 500 || status === 408 || status === 429 ? error : undefined;
    if (this.fault) return answer;
    if ([200, 400, 413].includes(status) || (status === 403 && type)) this.deadline?.refresh();
    else {
      const hint =
        status === 401 || status === 403
          ? "check --token or CUBOID_TOKEN"
          : `--url must be a collector's address, and ${this.base} takes no events`;
      this.givingUp.abort(new CommandError(`${error}; ${hint}`, EXIT.failed));
    }
    return answer;
  }
}
