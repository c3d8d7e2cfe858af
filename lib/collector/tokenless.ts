import { AddressList } from "../http/addresses.js";
import { type DatagramHandler, listenForDatagrams } from "../http/datagrams.js";
import { type Listener, listenOn } from "../http/listener.js";
import type { Context } from "../server/context.js";

/** Who may use a source that can't carry a token, or undefined if it must stay off. */
export function tokenlessAccess({ config, log }: Context, source: string): ((address: string) => boolean) | undefined {
  const ranges = config["allowed-addresses"];
  if (ranges.length) {
    const allowed = new AddressList(ranges);
    return (address) => allowed.has(address);
  }
  if (config.tokens.length === 0) return () => true;
  log.info(`${source} is off, as it can't carry a token; list its senders in allowed-addresses to turn it on`);
  return undefined;
}

/** Opens a UDP port, unless it is off. */
export async function listenOnUdp(
  context: Context,
  handler: DatagramHandler,
  opened: (listener: Listener) => void,
  key: "udp-port" | "statsd-port" = "udp-port",
): Promise<void> {
  const { [key]: port, host } = context.config;
  if (port === null) return;
  const allows = tokenlessAccess(context, key === "udp-port" ? "UDP" : "StatsD");
  if (!allows) return;
  const bind = (address: string, port: number) => listenForDatagrams(handler, allows, address, port);
  opened(await listenOn({ host, port, key }, context.log, bind));
}
