// Load generators that cost little CPU, since they share the machine with what they measure.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";

/** The bytes of a whole POST request, made before the clock starts. */
export function wireRequest(path, body, headers = "") {
  const bytes = Buffer.from(body);
  return Buffer.concat([
    Buffer.from(`POST ${path} HTTP/1.1\r\nHost: localhost\r\n${headers}Content-Length: ${bytes.length}\r\n\r\n`),
    bytes,
  ]);
}

export const putRequest = (events) => wireRequest("/1.0/event/put", JSON.stringify(events));

/** One keep-alive connection. `send` resolves to the head of the reply, and throws unless that is a success. */
async function openConnection(url) {
  const socket = connect({ port: new URL(url).port, host: "127.0.0.1", noDelay: true }).setEncoding("latin1");
  await once(socket, "connect");
  let received = "";
  let pending;
  socket.on("error", (error) => pending?.reject(error));
  socket.on("data", (text) => {
    received += text;
    const headEnd = received.indexOf("\r\n\r\n");
    if (headEnd < 0 || received.length < headEnd + 4 + Number(/content-length: (\d+)/i.exec(received)?.[1] ?? 0))
      return;
    if (received[9] === "2") pending.resolve(received);
    else pending.reject(new Error(received));
    received = "";
  });
  const send = (request) =>
    new Promise((resolve, reject) => {
      pending = { resolve, reject };
      socket.write(request);
    });
  return { send, close: () => socket.destroy() };
}

/**
 * Sends each request once, over so many connections, and resolves to the seconds taken and each one's latency in ms.
 * With `perSecond`, requests are due at that rate and a latency counts from when it was due. `reply` must match each.
 */
export async function sendAll(url, requests, { connections, perSecond, reply = /^/ }) {
  const pool = await Promise.all(Array.from({ length: connections }, () => openConnection(url)));
  const queue = requests[Symbol.iterator]();
  const latencies = [];
  let taken = 0;
  const started = performance.now();
  const run = async ({ send }) => {
    for (const request of queue) {
      let due = perSecond ? started + (1000 * taken++) / perSecond : performance.now();
      if (due > performance.now()) due = await sleep(due - performance.now()).then(() => performance.now());
      const head = await send(request);
      if (!reply.test(head)) throw new Error(`unexpected reply: ${head}`);
      latencies.push(performance.now() - due);
    }
  };
  await Promise.all(pool.map((connection) => run(connection).finally(connection.close)));
  return { seconds: (performance.now() - started) / 1000, latencies };
}

export async function sendMessages(url, messages) {
  const socket = new WebSocket(`${url}/1.0/event/put`);
  const [[{ socket: stream }]] = await Promise.all([once(socket, "upgrade"), once(socket, "open")]);
  for (let from = 0; from < messages.length; from += 200) {
    stream.cork();
    for (const message of messages.slice(from, from + 200)) socket.send(message);
    stream.uncork();
    if (stream.writableNeedDrain) await once(stream, "drain");
  }
  socket.close();
  await once(socket, "close");
}
