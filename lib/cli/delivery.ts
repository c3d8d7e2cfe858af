import { codeOf, messageOf } from "../base/errors.js";
import { collectorsAt } from "../client/collectors.js";
import { FailoverSender } from "../client/failover.js";
import type { Outgoing } from "../client/queue.js";
import type { Answer, Transport } from "../client/transports/transport.js";
import { CommandError, EXIT } from "./exit.js";
import { baseOf, noAnswer, type RemoteOptions } from "./remote.js";

export interface DeliveryListeners {
  /** If this throws, the rest of the batch is not sent. */
  onRefused(line: string, reason: string): void;
  onOutage(message: string): void;
}

const ATTEMPT_MS = 30_000;

/**
 * Sends as the emitter does, but gives up: at once on a collector that was never reached, a wrong address or a wrong
 * token, and after `--timeout` in an outage.
 */
export class Delivery {
  private readonly base: string;
  private readonly transport: Transport;
  private readonly sender: FailoverSender;
  private readonly givingUp = new AbortController();
  private deadline?: NodeJS.Timeout;
  private reached = false;
  private fault?: string;

  constructor(
    private readonly options: RemoteOptions,
    { onRefused, onOutage }: DeliveryListeners,
  ) {
    this.base = baseOf(options);
    const [collector] = collectorsAt([this.base], { token: options.token, basePath: new URL(this.base).pathname });
    this.transport = collector.transport;
    this.sender = new FailoverSender({
      collectors: [
        { ...collector, transport: { ...this.transport, send: (batch, signal) => this.ask(batch, signal) } },
      ],
      timeout: ATTEMPT_MS,
      signal: this.givingUp.signal,
      onRefused,
      onOutage: (reason) => onOutage(`${reason}; trying again`),
    });
  }

  /** One batch at a time. Resolves once each event is acknowledged, or has gone to `onRefused`. */
  async deliver(batch: Outgoing): Promise<void> {
    const giveUp = (): void => this.givingUp.abort(noAnswer(this.base, this.fault ?? "--timeout has passed"));
    this.deadline = setTimeout(giveUp, this.options.timeout);
    try {
      await this.sender.deliver(batch);
    } catch (error) {
      throw this.givingUp.signal.reason ?? error;
    } finally {
      clearTimeout(this.deadline);
    }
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
