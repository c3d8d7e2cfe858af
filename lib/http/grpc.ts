// Unary gRPC on Node's HTTP/2, so that the guard and the body limits of HTTP apply to it unchanged.
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import {
  constants,
  createSecureServer,
  createServer,
  type Http2ServerRequest,
  type Http2ServerResponse,
  type ServerHttp2Session,
} from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { InputError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { excerpt } from "../json/json.js";
import type { BodyReader } from "./body.js";
import type { Caller } from "./caller.js";
import { Guard } from "./guard.js";
import {
  CLOSING_MS,
  type Endpoint,
  type Listener,
  type ListenerSettings,
  listenOn,
  tlsOptions,
  urlOf,
} from "./listener.js";
import { publicError } from "./replies.js";
import type { Guarded } from "./service.js";

export interface GrpcMethod extends Guarded {
  path: string;
  /** `read` gives the request's message, decompressed. Resolves to the response's. */
  call(read: () => Promise<Buffer>, caller: Caller): Promise<Buffer>;
  /** Binary trailers that go with a failure. */
  trailersFor(error: InputError): Promise<Record<string, Buffer>>;
}

const PREFIX_BYTES = 5;
const ENCODINGS = ["identity", "gzip", "deflate"];
const HEADERS = { "content-type": "application/grpc", "grpc-accept-encoding": ENCODINGS.join() };
/** By HTTP's status. */
const CODES: Record<number, number> = { 400: 3, 401: 16, 403: 7, 404: 12, 413: 8, 415: 12, 429: 14, 503: 14 };
const INTERNAL = 13;
const SETTINGS = { maxConcurrentStreams: 100, initialWindowSize: 2 ** 20 };

export const grpcCodeOf = ({ status }: InputError): number => CODES[status] ?? INTERNAL;

export function listenForGrpc(
  methods: readonly GrpcMethod[],
  bodies: BodyReader,
  endpoint: Endpoint,
  settings: ListenerSettings,
  log: Log,
): Promise<Listener> {
  const guard = new Guard(settings);
  const tls = tlsOptions(settings);

  async function answer(request: Http2ServerRequest, response: Http2ServerResponse): Promise<void> {
    const method = methods.find(({ path }) => path === request.url && request.method === "POST");
    // Node's HTTP/2 objects are made to stand in for those of HTTP/1.
    const [asRequest, asResponse] = [request as unknown as IncomingMessage, response as unknown as ServerResponse];
    const late = setTimeout(() => request.stream.close(constants.NGHTTP2_CANCEL), settings["request-timeout"]);
    const read = (): Promise<Buffer> =>
      bodies
        .read(asRequest, asResponse, (frame) => unframe(frame, String(request.headers["grpc-encoding"] ?? "identity")))
        .finally(() => clearTimeout(late));
    try {
      if (!method) throw new InputError("not_found", `not found: there is no method ${excerpt(request.url)}`);
      const message = await method.call(read, guard.admit(asRequest, method));
      const prefix = Buffer.alloc(PREFIX_BYTES);
      prefix.writeUInt32BE(message.length, 1);
      response.addTrailers({ "grpc-status": 0 });
      response.writeHead(200, HEADERS).end(Buffer.concat([prefix, message]));
    } catch (thrown) {
      const error = publicError(thrown, log);
      const binary = Object.entries((await method?.trailersFor(error)) ?? {});
      if (request.stream.destroyed || request.stream.closed) return;
      const trailers = {
        ...HEADERS,
        "grpc-status": grpcCodeOf(error),
        "grpc-message": encodeURI(error.message.toWellFormed()),
        ...Object.fromEntries(binary.map(([name, value]) => [name, value.toString("base64")])),
      };
      request.stream.respond(trailers, { endStream: true });
      request.resume();
    } finally {
      request.once("close", () => clearTimeout(late));
      late.unref();
    }
  }

  return listenOn(endpoint, log, async (address, port) => {
    const options = { settings: SETTINGS };
    const server = tls ? createSecureServer({ ...options, ...tls }, answer) : createServer(options, answer);
    const sessions = new Set<ServerHttp2Session>();
    const sockets = new Set<Socket>();
    server.on("connection", (socket: Socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
    server.on("session", (session: ServerHttp2Session) => {
      sessions.add(session.once("close", () => sessions.delete(session)));
      session.setLocalWindowSize(4 * SETTINGS.initialWindowSize);
      session.setTimeout(settings["idle-timeout"], () => session.close());
    });
    await once(server.listen(port, address), "listening");
    return {
      url: urlOf(tls ? "grpcs" : "grpc", server.address() as AddressInfo),
      async close() {
        const deadline = setTimeout(() => {
          for (const socket of sockets) socket.destroy();
        }, CLOSING_MS);
        for (const session of sessions) session.close();
        await new Promise((resolve) => server.close(resolve));
        clearTimeout(deadline);
      },
    };
  });
}

/** A message follows a byte that says whether it is compressed, and its length. */
function unframe(frame: Buffer, encoding: string): [Buffer, string] {
  if (frame.length < PREFIX_BYTES || frame[0] > 1 || frame.readUInt32BE(1) !== frame.length - PREFIX_BYTES)
    throw new InputError("invalid_body", "invalid body: it is not one gRPC message");
  if (frame[0] && !ENCODINGS.includes(encoding))
    throw new InputError(
      "unknown_encoding",
      `invalid body: the grpc-encoding ${excerpt(encoding)} is unknown; use gzip`,
    );
  return [frame.subarray(PREFIX_BYTES), frame[0] ? encoding : "identity"];
}
