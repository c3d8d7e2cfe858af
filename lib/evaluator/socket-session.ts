import { setMaxListeners } from "node:events";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../base/errors.js";
import { Semaphore } from "../base/semaphore.js";
import type { Peer } from "../http/peer.js";
import { errorBody, publicError } from "../http/replies.js";
import { parseJson } from "../json/json.js";
import { isObject } from "../json/value.js";
import type { Engine } from "../query/engine.js";
import { QueryError } from "../query/errors.js";
import { Parameters } from "./parameters.js";

const ANSWERED_AT_ONCE = 4;
const MAX_OPEN = 1000;
const MAX_MESSAGE_BYTES = 2 ** 16;
const RETRY_MS = 1000;
const MESSAGES_PER_TURN = 256;

export type Answerer = (session: SocketSession, given: Parameters) => Promise<void>;

/** The requests of one WebSocket. Only a few hold an answer at a time, so a slow reader ties up little memory. */
export class SocketSession {
  private readonly slots = new Semaphore(ANSWERED_AT_ONCE);
  private open = 0;
  private sent = 0;

  constructor(
    readonly engine: Engine,
    readonly peer: Peer,
    private readonly answer: Answerer,
  ) {
    setMaxListeners(0, peer.signal);
  }

  async receive(message: Buffer): Promise<void> {
    if (message.length > MAX_MESSAGE_BYTES)
      throw new QueryError("body_too_large", "query too large", "a request has at most 64 KiB");
    const parsed = parseJson(message.toString());
    const request = isObject(parsed) ? parsed : {};
    try {
      if (++this.open > MAX_OPEN)
        throw new QueryError("too_many_requests", "too many requests", `a socket has at most ${MAX_OPEN} open`);
      await this.answer(this, new Parameters(request));
    } catch (error) {
      if (this.peer.signal.aborted) return;
      await this.peer.send({ ...errorBody(publicError(error, this.engine.log)), id: request.id ?? undefined });
    } finally {
      this.open--;
    }
  }

  /** Works out and sends a part of an answer. For a live request, it outlasts an outage by trying again. */
  async withSlot<Result>(live: boolean, work: () => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await this.slots.run(work);
      } catch (error) {
        if (!live || !(error instanceof InputError) || error.status !== 503) throw error;
        await this.wait(RETRY_MS);
      }
    }
  }

  /** Throws once the socket has closed. */
  async send(text: string): Promise<void> {
    await this.peer.sendText(text);
    if (++this.sent % MESSAGES_PER_TURN === 0) await nextTurn();
    this.peer.signal.throwIfAborted();
  }

  wait(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.peer.signal });
  }
}
