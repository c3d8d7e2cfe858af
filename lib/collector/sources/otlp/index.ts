import type { IncomingMessage } from "node:http";
import { InputError } from "../../../base/errors.js";
import type { BodyReader } from "../../../http/body.js";
import { type GrpcMethod, grpcCodeOf, listenForGrpc } from "../../../http/grpc.js";
import type { Listener } from "../../../http/listener.js";
import { errorHeaders } from "../../../http/replies.js";
import type { Route } from "../../../http/service.js";
import type { Context } from "../../../server/context.js";
import type { Intake } from "../../intake/intake.js";
import { setAcknowledgement } from "../post.js";
import type { Encoding } from "./encodings.js";
import type { Receiver, Signal } from "./receiver.js";

const ENDPOINTS: { signal: Signal; path: string; service: string }[] = [
  { signal: "Logs", path: "/v1/logs", service: "logs.v1.LogsService" },
  { signal: "Spans", path: "/v1/traces", service: "trace.v1.TraceService" },
  { signal: "Metrics", path: "/v1/metrics", service: "metrics.v1.MetricsService" },
];
const CONTENT_TYPES = { protobuf: "application/x-protobuf", json: "application/json" };
const GRPC_ORIGIN = { source: "otlp-grpc", format: "protobuf" };
/** Short, since some exporters give up after 10 s in all. */
const RETRY_SECONDS = 1;

interface OtlpSource {
  routes: Route[];
  listen(opened: (listener: Listener) => void): Promise<void>;
}

/** OpenTelemetry's protocol, over HTTP and gRPC. The protobuf library is loaded by the first request. */
export function otlpSource({ config, log }: Context, intake: Intake, bodies: BodyReader): OtlpSource {
  const load = () => import("./receiver.js");
  let loading: Promise<Receiver> | undefined;
  const receiver = (): Promise<Receiver> =>
    (loading ??= load().then(({ Receiver }) => new Receiver(intake, config["max-body-bytes"])));
  for (const format of Object.keys(CONTENT_TYPES)) intake.statistics.declare({ source: "otlp", format });

  const routes = ENDPOINTS.map(
    ({ signal, path }): Route => ({
      method: "POST",
      path,
      access: "write",
      anyPage: true,
      async handle(request, response, caller) {
        const encoding = encodingOf(request);
        const origin = { source: "otlp", format: encoding ?? "protobuf" };
        const { reply, acknowledgement } = await intake.noting(origin, async () => {
          const wanted = Object.values(CONTENT_TYPES).join(" or ");
          if (!encoding) throw new InputError("unknown_encoding", `invalid body: its Content-Type must be ${wanted}`);
          const body = await bodies.read(request, response);
          return (await receiver()).receive({ signal, origin, encoding, body, caller });
        });
        setAcknowledgement(response, acknowledgement);
        response.writeHead(200, {
          "Content-Type": CONTENT_TYPES[encoding as Encoding],
          "Content-Length": reply.length,
        });
        response.end(reply);
      },
      async refuse(request, response, error) {
        const encoding = encodingOf(request) ?? "json";
        const status = (await load()).encode("Status", { code: grpcCodeOf(error), message: error.message }, encoding);
        const headers = { "Content-Type": CONTENT_TYPES[encoding], "Content-Length": status.length };
        response.writeHead(error.status, { ...errorHeaders(error, request), ...headers }).end(status);
      },
    }),
  );

  const methods = ENDPOINTS.map(
    ({ signal, service }): GrpcMethod => ({
      path: `/opentelemetry.proto.collector.${service}/Export`,
      access: "write",
      anyPage: true,
      call: (read, caller) =>
        intake.noting(GRPC_ORIGIN, async () => {
          const request = { signal, origin: GRPC_ORIGIN, encoding: "protobuf", body: await read(), caller } as const;
          return (await (await receiver()).receive(request)).reply;
        }),
      async trailersFor(error): Promise<Record<string, Buffer>> {
        if (error.status !== 429 && error.status !== 503) return {};
        const { encode } = await load();
        const value = encode("RetryInfo", { retryDelay: { seconds: RETRY_SECONDS } }, "protobuf");
        const details = [{ typeUrl: "type.googleapis.com/google.rpc.RetryInfo", value }];
        const status = encode("Status", { code: grpcCodeOf(error), message: error.message, details }, "protobuf");
        // The first is gRPC's own way. Python's exporter looks only at the second.
        return { "grpc-status-details-bin": status, "google.rpc.retryinfo-bin": value };
      },
    }),
  );

  return {
    routes,
    async listen(opened) {
      const port = config["otlp-grpc-port"];
      if (port === null) return;
      intake.statistics.declare(GRPC_ORIGIN);
      opened(await listenForGrpc(methods, bodies, { host: config.host, port, key: "otlp-grpc-port" }, config, log));
    },
  };
}

function encodingOf({ headers }: IncomingMessage): Encoding | undefined {
  return /^application\/(?:x-)?(protobuf|json)\b/.exec(headers["content-type"]?.toLowerCase() ?? "")?.[1] as Encoding;
}
