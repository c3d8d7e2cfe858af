import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { InputError } from "../base/errors.js";
import { plainAddress } from "./addresses.js";
import { type Listener, urlOf } from "./listener.js";

const RECEIVE_BUFFER_BYTES = 4 * 2 ** 20;

export interface DatagramHandler {
  receive(datagram: Buffer): void;
  /** Hears of a datagram that was not let in. */
  refuse(error: InputError): void;
  /** Resolves once what was received is dealt with. */
  settled(): Promise<void>;
}

export async function listenForDatagrams(
  handler: DatagramHandler,
  allows: (address: string) => boolean,
  host: string,
  port: number,
): Promise<Listener> {
  const { address, family } = await lookup(host);
  const socket = createSocket(family === 6 ? "udp6" : "udp4");
  socket.on("message", (datagram, sender) => {
    if (allows(plainAddress(sender.address))) handler.receive(datagram);
    else handler.refuse(new InputError("forbidden", `forbidden: ${sender.address} is not in allowed-addresses`));
  });
  const listening = once(socket, "listening");
  socket.bind(port, address);
  await listening.catch((error) => {
    socket.close();
    throw error;
  });
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Some systems refuse a size past their limit, where Linux lowers it.
  }
  return {
    url: urlOf("udp", socket.address()),
    async close() {
      await once(socket.close(), "close");
      await handler.settled();
    },
  };
}
