import { codeOf, messageOf } from "../../base/errors.js";
import { membersOf } from "../transports/transport.js";
import type { Evaluator } from "./evaluator.js";
import { QueryClientError } from "./types.js";

// Matched by text, since an evaluator of the first release sends no code. It retries other transient faults itself.
const TRANSIENT_ERROR = /^(?:query timed out|internal error)/;

/** The answers to one request on a socket of its own, until an error or its end is thrown. `onAlive` hears of each sign that the connection lasts. */
export async function* messagesFor(
  evaluator: Evaluator,
  path: string,
  request: object,
  onAlive: () => void,
  signal?: AbortSignal,
): AsyncGenerator<string, void> {
  const { WebSocket, createWebSocketStream } = await import("ws");
  signal?.throwIfAborted();
  const { base, access, timeout } = evaluator;
  const socket = new WebSocket(base + path, { ...access, handshakeTimeout: timeout });
  const messages = createWebSocketStream(socket, { readableObjectMode: true }).on("error", () => undefined);
  const abort = (): void => socket.terminate();
  let answered = true;
  // A bucket may take a day to close, so silence alone tells nothing.
  const pinger = setInterval(() => {
    if (socket.readyState !== socket.OPEN || socket.isPaused) return;
    if (!answered) messages.destroy(evaluator.away("it answers no ping"));
    answered = false;
    socket.ping();
  }, timeout / 2);
  socket.on("open", () => socket.send(JSON.stringify(request)));
  socket.on("unexpected-response", (_, { statusCode }) => messages.destroy(evaluator.refusal({}, statusCode)));
  socket.on("message", () => {
    answered = true;
  });
  for (const sign of ["ping", "pong"]) {
    socket.on(sign, () => {
      answered = true;
      onAlive();
    });
  }
  signal?.addEventListener("abort", abort);
  try {
    for await (const message of messages) {
      const text = String(message);
      if (text.startsWith('{"error"')) {
        const reply = membersOf(text);
        throw evaluator.refusal(reply, TRANSIENT_ERROR.test(reply.error ?? "") ? 500 : undefined);
      }
      yield text;
    }
    throw evaluator.away("the connection closed");
  } catch (error) {
    throw error instanceof QueryClientError ? error : evaluator.away(String(codeOf(error) ?? messageOf(error)));
  } finally {
    clearInterval(pinger);
    signal?.removeEventListener("abort", abort);
    socket.terminate();
  }
}
