import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { eventually } from "./wait.js";

/** A target that keeps what it takes. `answer` gives each request's status, or nothing to leave it hanging. */
export async function startReceiver(name, format = "webhook") {
  const server = createServer(async (request, response) => {
    const body = await json(request).catch(() => undefined);
    if (!body) return;
    receiver.requests.push({ path: request.url, headers: request.headers, body });
    const status = receiver.answer(body);
    if (status === 200) receiver.bodies.push(body);
    if (status) response.writeHead(status).end(request.url);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const receiver = {
    target: { name, format, url: `http://127.0.0.1:${server.address().port}/secret-path` },
    requests: [],
    bodies: [],
    answer: () => 200,
    of: (alert) => receiver.bodies.filter((body) => body.alert === alert),
    until: (alert, count, timeout) =>
      eventually(() => receiver.of(alert).length >= count && receiver.of(alert), timeout),
    close: () => server.close().closeAllConnections(),
  };
  return receiver;
}

/** A quick rule, and ways to change and watch it through an evaluator's routes. */
export function ruleOn(server, id) {
  const url = `${server.evaluatorUrl}/1.0/alerts/${id}`;
  const read = async () => (await server.get(url)).body;
  return {
    read,
    async save(members) {
      const stored = await read();
      const defaults = { version: 1, name: id, window: "1h", every: "1s", delay: 0, notify: ["ops"] };
      const reply = await server.request("PUT", url, { ...(stored.id ? stored : defaults), ...members });
      assert.equal(reply.status, 200, reply.text);
      return reply.body;
    },
    remove: async () => server.request("DELETE", `${url}?revision=${(await read()).revision}`),
    reaches: (state) =>
      eventually(async () => ((rule) => rule.evaluated && rule.state === state && rule)(await read())),
    /** Waits until it has been evaluated twice more. */
    async settle() {
      for (let round = 0; round < 2; round++) {
        const { evaluated } = await read();
        await eventually(async () => (await read()).evaluated > (evaluated ?? ""));
      }
    },
  };
}

/** An event that sets a host's level, in place of the one before. */
export const level = (type, host, value) => ({ type, id: host, time: Date.now() - 1000, data: { host, value } });
