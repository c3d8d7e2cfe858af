import { InputError } from "../../base/errors.js";
import type { Peer } from "../../http/peer.js";
import { errorBody } from "../../http/replies.js";
import type { SocketRoute } from "../../http/service.js";
import { queryOf } from "../../http/target.js";
import { parseJson } from "../../json/json.js";
import { decodeText } from "../../json/text.js";
import { isObject } from "../../json/value.js";
import { Coalescer } from "../intake/coalescer.js";
import type { Intake } from "../intake/intake.js";

const ORIGIN = { source: "websocket", format: "json" };
const WAITING_BYTES = 2 ** 19;
const UNANSWERED_MESSAGES = 1024;

type Receiver = (message: Buffer) => void | Promise<void>;

/** Events over WebSocket: silently as in Cube or, with `?ack=true`, in batches that are acknowledged. */
export class SocketSource implements SocketRoute {
  readonly path = "/1.0/event/put";
  readonly access = "write";
  readonly anyPage = true;
  private readonly coalescers = new Set<Coalescer>();
  private stopping = false;

  constructor(private readonly intake: Intake) {
    intake.statistics.declare(ORIGIN);
  }

  open(peer: Peer): Receiver {
    const ack = queryOf(peer.request).get("ack");
    return ack === null || ack === "false" || ack === "0" ? this.silent(peer) : this.acknowledged(peer);
  }

  /** Resolves once the messages of the sockets that have closed are spooled. */
  async close(): Promise<void> {
    this.stopping = true;
    await Promise.all([...this.coalescers].map((coalescer) => coalescer.settled()));
  }

  private silent(peer: Peer): Receiver {
    const { intake } = this;
    // A full spool holds an open socket back. What a closed one leaves can't be held without bound.
    const coalescer = new Coalescer(
      intake,
      ORIGIN,
      { caller: peer.caller },
      () => !this.stopping && !peer.signal.aborted,
    );
    this.coalescers.add(coalescer);
    peer.signal.addEventListener("abort", () => void coalescer.settled().then(() => this.coalescers.delete(coalescer)));
    return (message) => {
      try {
        coalescer.add(intake.validator.eventsIn(decodeText(message)), message.length);
      } catch (error) {
        throw intake.note("refused", ORIGIN, error);
      }
      if (coalescer.waitingBytes > WAITING_BYTES && !peer.socket.isPaused) void peer.holdWhile(coalescer.room());
      // A large message counts against the sockets' budget of memory for as long as its events are held.
      return message.length > WAITING_BYTES ? coalescer.settled() : undefined;
    };
  }

  private acknowledged(peer: Peer): Receiver {
    const unanswered = { messages: 0, bytes: 0 };
    let lastReply: Promise<unknown> = Promise.resolve();
    peer.settle = () => lastReply;
    return async (message) => {
      unanswered.messages++;
      unanswered.bytes += message.length;
      // Replies keep the order of the messages.
      const replied = Promise.all([this.answer(peer, message), lastReply]).then(([reply]) => peer.send(reply));
      lastReply = replied.catch(() => undefined);
      const tooMany = unanswered.messages > UNANSWERED_MESSAGES || unanswered.bytes > 4 * WAITING_BYTES;
      await (tooMany ? peer.holdWhile(replied) : replied).finally(() => {
        unanswered.messages--;
        unanswered.bytes -= message.length;
      });
    };
  }

  private async answer({ caller }: Peer, body: Buffer): Promise<object> {
    const { intake } = this;
    let key: string | undefined;
    try {
      // The envelope, its array and the event lie around the data.
      const envelope = parseJson(decodeText(body), intake.validator.rules.maxNesting + 3);
      if (!isObject(envelope) || typeof envelope.key !== "string" || !envelope.key || !Array.isArray(envelope.events)) {
        throw new InputError(
          "invalid_body",
          'invalid message: with ?ack=true, send {"key": "a unique string", "events": […]}',
        );
      }
      key = envelope.key;
      const events = intake.validator.eventsOf(envelope.events);
      return { key, acknowledged: await intake.accept(ORIGIN, events, { caller, body, idempotencyKey: key }) };
    } catch (error) {
      const refusal = intake.note("refused", ORIGIN, error);
      return { key, ...errorBody(refusal), status: refusal.status };
    }
  }
}
