import type { EmitterOptions } from "./emitter-types.js";
import type { FailoverOptions } from "./failover.js";
import { httpTransport } from "./transports/http.js";
import type { Target, Transport } from "./transports/transport.js";
import { udpTransport } from "./transports/udp.js";
import { socketTransport } from "./transports/websocket.js";

const TRANSPORTS = new Map<string, (target: Target) => Transport>([
  ["http:", httpTransport],
  ["https:", httpTransport],
  ["ws:", socketTransport],
  ["wss:", socketTransport],
  ["udp:", udpTransport],
]);

/** As in Cube, a URL's path doesn't count. */
export function collectorsAt(
  urls: readonly string[],
  { token, basePath = "", ca }: EmitterOptions,
): FailoverOptions["collectors"] {
  const parsed = urls.map((url) => URL.parse(url));
  const [open, ...others] = new Set(parsed.map((url) => (url?.host ? TRANSPORTS.get(url.protocol) : undefined)));
  // A retry over another protocol would have another body, and so be stored again.
  if (!open || others.length) {
    throw new TypeError(
      "an emitter needs URLs of one kind: http: or https:, ws: or wss:, or udp:, as in http://127.0.0.1:1080",
    );
  }
  const headers: Target["headers"] = token ? { Authorization: `Bearer ${token}` } : {};
  const path = `/${basePath}/1.0/event/put`.replace(/\/+/g, "/");
  return (parsed as URL[]).map(({ protocol, host }) => {
    const name = `${protocol}//${host}`;
    return { name, transport: open({ url: new URL(name + path), headers, ca }) };
  });
}
