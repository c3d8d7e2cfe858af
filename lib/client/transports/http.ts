import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { membersOf, type Target, type Transport } from "./transport.js";

export function httpTransport({ url, headers, ca }: Target): Transport {
  const { Agent, request } = url.protocol === "https:" ? https : http;
  // It closes an idle connection before the collector does, which would look like a fault.
  const agent = new Agent({ keepAlive: true, timeout: 60_000, ca });
  return {
    async send({ key, lines }, signal) {
      const ownHeaders = { "Content-Type": "application/json", "Idempotency-Key": key, ...headers };
      const sent = request(url, { method: "POST", agent, signal, headers: ownHeaders });
      // An error after the response has come surfaces where that is read.
      sent.on("error", () => undefined).end(`[${lines}]`);
      const [response] = (await once(sent, "response")) as [IncomingMessage];
      const retryAfterMs = Number(response.headers["retry-after"]) * 1000 || undefined;
      const status = response.statusCode as number;
      const body = await text(response);
      // A proxy's page for signing in, or a site's page for every path, has stored nothing. Cube answers as we do.
      if (status === 200 && body.trim() !== "{}") throw new Error("it answered 200, but not as a collector does");
      const { error, index, type } = membersOf(body);
      const expired = Number(response.headers["cuboid-expired"]) || undefined;
      return { status, expired, error: typeof error === "string" ? error : undefined, index, type, retryAfterMs };
    },
    close: () => agent.destroy(),
  };
}
