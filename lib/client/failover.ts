import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../base/errors.js";
import { Backoff } from "../base/retry.js";
import type { Outgoing } from "./queue.js";
import type { Answer, Transport } from "./transports/transport.js";

export interface FailoverOptions {
  collectors: readonly { name: string; transport: Transport }[];
  /** How long to wait for one answer, in ms. */
  timeout: number;
  /** Ends all attempts. */
  signal: AbortSignal;
  onRefused(line: string, reason: string): void;
  /** Called once at the start of each outage. */
  onOutage(reason: string): void;
}

/** Gets batches to a collector. It stays with one until that fails, and then tries each in turn. */
export class FailoverSender {
  private current = 0;

  constructor(private readonly options: FailoverOptions) {}

  /**
   * Resolves once each event is acknowledged or reported as refused. A refusal stores nothing, and the same answers
   * always lead to the same requests, so a later run that starts the batch over stores nothing twice either.
   */
  async deliver({ key, lines: all }: Outgoing): Promise<void> {
    for (let lines = all; lines.length; ) {
      const { status, error = `status ${status}`, index } = await this.sendUntilAnswered({ key, lines });
      if (status === 200) return;
      const culprit = lines.length === 1 ? 0 : index;
      if (culprit === undefined || lines[culprit] === undefined) {
        // Equal halves under one key would pass for a retry.
        const half = lines.length >> 1;
        await this.deliver({ key: `${key}<`, lines: lines.slice(0, half) });
        return this.deliver({ key: `${key}>`, lines: lines.slice(half) });
      }
      this.options.onRefused(lines[culprit], error.replace(/: event \d+ /, ": the event "));
      lines = lines.toSpliced(culprit, 1);
    }
  }

  /** An answer about the events themselves. Anything else, a wrong token included, is tried again. */
  private async sendUntilAnswered(batch: Outgoing): Promise<Answer> {
    const { collectors, signal, onOutage } = this.options;
    const backoff = new Backoff(100, 10_000);
    let askedToWait = 0;
    for (let attempt = 1; ; attempt++) {
      const { name, transport } = collectors[this.current];
      const answer = await this.ask(transport, batch);
      const { status } = answer;
      // A 400 without our `error` is a proxy's, and says nothing about the events.
      if (status === 200 || (status === 400 && answer.error) || status === 413 || (status === 403 && answer.type))
        return answer;
      signal.throwIfAborted();
      this.current = (this.current + 1) % collectors.length;
      askedToWait = Math.max(askedToWait, answer.retryAfterMs ?? 0);
      if (attempt % collectors.length) continue;
      if (attempt === collectors.length) onOutage(`${name}: ${answer.error ?? `status ${status}`}`);
      await sleep(Math.max(askedToWait, backoff.next()), undefined, { signal });
      askedToWait = 0;
    }
  }

  private async ask(transport: Transport, batch: Outgoing): Promise<Answer> {
    const { timeout, signal } = this.options;
    signal.throwIfAborted();
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    const timer = setTimeout(abort, timeout);
    signal.addEventListener("abort", abort);
    try {
      return await transport.send(batch, attempt.signal);
    } catch (error) {
      return {
        status: 0,
        error: attempt.signal.aborted ? `no answer in ${timeout} ms` : messageOf(error) || String(codeOf(error)),
      };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
  }
}
