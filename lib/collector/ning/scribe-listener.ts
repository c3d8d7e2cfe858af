import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { InputError } from "../../base/errors.js";
import { plainAddress } from "../../http/addresses.js";
import { BodyBudget } from "../../http/body-budget.js";
import { ConnectionBudget } from "../../http/connection-budget.js";
import { type Listener, urlOf } from "../../http/listener.js";
import { FrameSplitter } from "./codecs/thrift/messages.js";
import type { ScribeService } from "./scribe-service.js";

interface ScribeOptions {
  host: string;
  port: number;
  maxFrameBytes: number;
  /** The longest that a frame may take to arrive. Between frames a connection may be silent for good. */
  frameTimeout: number;
  allows(address: string): boolean;
  /** Hears why a connection was ended. */
  failed(error: unknown): void;
}

const KEEP_ALIVE_MS = 60_000;

/** Serves framed Thrift. A connection's calls are answered in turn, and it is not read meanwhile. */
export async function listenForScribe(service: ScribeService, options: ScribeOptions): Promise<Listener> {
  const { host, port, maxFrameBytes, frameTimeout, allows, failed } = options;
  /** Each open connection, with the call that it is being answered. */
  const connections = new Map<Socket, Promise<unknown> | undefined>();
  const budget = new BodyBudget();
  let closing = false;

  const serve = async (socket: Socket): Promise<void> => {
    const address = plainAddress(socket.remoteAddress);
    if (!allows(address)) throw new InputError("forbidden", `forbidden: ${address} is not in allowed-addresses`);
    const frames = new FrameSplitter(maxFrameBytes);
    const memory = new ConnectionBudget(budget);
    const expire = (): unknown =>
      socket.destroy(new InputError("invalid_body", "invalid Thrift: a frame passed request-timeout"));
    let deadline: NodeJS.Timeout | undefined;
    socket.once("close", () => {
      clearTimeout(deadline);
      memory.close();
    });
    // Apart from the loop below, whose variables would hold the last frame for as long as the connection is idle.
    const answerCalls = async (chunk: Buffer): Promise<void> => {
      for (const frame of frames.push(chunk)) {
        if (closing) return;
        clearTimeout(deadline);
        deadline = undefined;
        const release = memory.arrived();
        let flushed: Promise<unknown> | undefined;
        const answering = service.answer(frame).then((reply) => {
          if (reply) flushed = new Promise((resolve) => socket.write(reply, resolve));
        });
        connections.set(socket, answering);
        await answering.finally(release);
        await flushed;
      }
    };
    for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
      memory.add(chunk.length);
      await answerCalls(chunk);
      if (closing) return;
      if (frames.isMidFrame) deadline ??= setTimeout(expire, frameTimeout).unref();
      await memory.room;
    }
    if (frames.isMidFrame) throw new InputError("invalid_body", "invalid Thrift: the connection ended inside a frame");
  };

  const settings = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
  const server = createServer(settings, (socket) => {
    connections.set(socket, undefined);
    socket.on("error", () => undefined).on("close", () => connections.delete(socket));
    serve(socket)
      .catch((error) => (error instanceof InputError || !socket.destroyed) && failed(error))
      .finally(() => socket.destroy());
  });
  await once(server.listen(port, host), "listening");

  return {
    url: urlOf("scribe", server.address() as AddressInfo),
    async close() {
      closing = true;
      server.close();
      await Promise.allSettled(connections.values());
      for (const socket of connections.keys()) socket.destroy();
    },
  };
}
