import { codeOf, messageOf } from "../../base/errors.js";
import { stringifyJson } from "../../json/json.js";
import { membersOf } from "../transports/transport.js";
import { Bookmark } from "./bookmark.js";
import type { Evaluator } from "./evaluator.js";
import { toRow } from "./metrics.js";
import { Outages } from "./outages.js";
import { type LiveMetricOptions, type MetricRow, QueryClientError, type Time } from "./types.js";

// A message has no status. The evaluator itself waits out the other faults that pass.
const PASSING_ERROR = /^(?:query timed out|internal error)/;

export async function* liveMetric(
  evaluator: Evaluator,
  expression: string,
  options: LiveMetricOptions & { start: Time },
): AsyncGenerator<MetricRow, void> {
  const { step, top, tz, delay, signal } = options;
  const bookmark = new Bookmark(options.start);
  const outages = new Outages(options);
  for (;;) {
    try {
      const request = { expression, start: bookmark.resume(), step, top, tz, delay };
      for await (const message of messagesFor(evaluator, request, () => outages.end(), signal)) {
        if (message.startsWith('{"error"')) {
          const reply = membersOf(message);
          throw evaluator.refusal(reply, PASSING_ERROR.test(reply.error ?? "") ? 500 : undefined);
        }
        const row = toRow(message);
        if (!bookmark.isNew(row.time, stringifyJson(row.group ?? null))) continue;
        outages.end();
        yield row;
      }
      throw evaluator.away("the connection closed");
    } catch (error) {
      await outages.outwait(error);
    }
  }
}

/** The answers to one request on a socket of its own. `onAlive` hears of each sign that the connection lasts. */
async function* messagesFor(
  evaluator: Evaluator,
  request: object,
  onAlive: () => void,
  signal?: AbortSignal,
): AsyncGenerator<string, void> {
  const { WebSocket, createWebSocketStream } = await import("ws");
  signal?.throwIfAborted();
  const { base, access, timeout } = evaluator;
  const socket = new WebSocket(`${base}/1.0/metric/get`, { ...access, handshakeTimeout: timeout });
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
    for await (const message of messages) yield String(message);
  } catch (error) {
    throw error instanceof QueryClientError ? error : evaluator.away(String(codeOf(error) ?? messageOf(error)));
  } finally {
    clearInterval(pinger);
    signal?.removeEventListener("abort", abort);
    socket.terminate();
  }
}
