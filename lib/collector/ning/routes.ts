import type { IncomingMessage, ServerResponse } from "node:http";
import { InputError } from "../../base/errors.js";
import { type BodyReader, charsetOf } from "../../http/body.js";
import type { Route } from "../../http/service.js";
import { queryOf } from "../../http/target.js";
import type { Intake } from "../intake/intake.js";
import { senderOf, setAcknowledgement } from "../sources/post.js";
import { type BeaconVersion, beaconEvent } from "./beacon.js";
import { isJavaStream } from "./codecs/java-blocks.js";
import { isSmile } from "./codecs/smile.js";
import { type Defaults, defaultsOf, type InputRecord, smileRecords } from "./event.js";
import type { Filters } from "./filters.js";
import type { NingIntake, Outcome } from "./intake.js";
import { jsonRecords } from "./json-records.js";
import { isThriftStream, streamRecords, structRecords } from "./thrift-records.js";
import { visitorOf } from "./visitor.js";

interface NingRouteParts {
  intake: Intake;
  ningIntake: NingIntake;
  filters: Filters;
  bodies: BodyReader;
  maxBodyBytes: number;
}

const CACHE_CONTROL = "private, no-cache, no-transform, proxy-revalidate";
const MAX_WARNING_LENGTH = 500;
const FORMATS = new Map([
  ["application/json", "json"],
  ["application/json+smile", "smile"],
  ["application/x-jackson-smile", "smile"],
  ["application/thrift", "thrift"],
]);

/** The beacons and the REST route of Ning's Collector. */
export function ningRoutes(parts: NingRouteParts): Route[] {
  return [beaconRoute(1, parts), beaconRoute(2, parts), restRoute(parts)];
}

function beaconRoute(version: BeaconVersion, { intake, ningIntake, filters }: NingRouteParts): Route {
  const origin = { source: "beacon", format: `v${version}` };
  intake.statistics.declare(origin);
  const handle: Route["handle"] = (request, response, caller) =>
    answer(response, () =>
      intake.noting(origin, async () => {
        const query = queryOf(request);
        const visitor = visitorOf(request, caller);
        const event = beaconEvent(query.get("v"), version, defaultsOf(query), visitor);
        const input = Buffer.from(query.get("v") ?? "");
        const records = [{ read: () => event, format: origin.format, original: () => input }];
        return ningIntake.take({ origin, records, input, sender: { caller }, filter: filters.forVisitor(visitor) });
      }),
    );
  return { method: "GET", path: `/${version}`, access: "write", anyPage: true, handle };
}

function restRoute({ intake, ningIntake, filters, bodies, maxBodyBytes }: NingRouteParts): Route {
  for (const format of new Set(FORMATS.values())) intake.statistics.declare({ source: "rest", format });
  const { maxNesting } = intake.validator.rules;

  const recordsOf = (
    request: IncomingMessage,
    format: string,
    body: Buffer,
    defaults: Defaults,
  ): Iterable<InputRecord> => {
    if (body.length === 0) return [];
    if (isJavaStream(body))
      throw new InputError(
        "invalid_body",
        "invalid body: it holds Java objects; set eventtracker.event-type to SMILE or JSON",
      );
    if (format === "smile")
      return smileRecords(body, defaults, { maxDepth: maxNesting + 1, maxSharedBytes: maxBodyBytes });
    if (format === "json") return jsonRecords(body, charsetOf(request), defaults, maxNesting);
    const { name } = defaults;
    return name && !isThriftStream(body)
      ? structRecords(body, name, defaults, maxNesting)
      : streamRecords(body, maxNesting);
  };

  const handle: Route["handle"] = (request, response, caller) => {
    const declared = FORMATS.get(request.headers["content-type"]?.split(";")[0].trim().toLowerCase() ?? "");
    const origin = { source: "rest", format: declared ?? "thrift" };
    return answer(response, () =>
      intake.noting(origin, async () => {
        const body = await bodies.read(request, response);
        const defaults = defaultsOf(queryOf(request));
        origin.format = isSmile(body) ? "smile" : (declared ?? undeclaredFormat(body, defaults));
        return ningIntake.take({
          origin,
          records: recordsOf(request, origin.format, body, defaults),
          input: body,
          sender: senderOf(request, caller, body),
          filter: filters.forVisitor(visitorOf(request, caller)),
        });
      }),
    );
  };
  return { method: "POST", path: "/rest/1.0/event", access: "write", anyPage: true, handle };
}

/** `curl -d` and `sendBeacon` don't declare JSON. No Thrift type is a bracket, but some are white space. */
function undeclaredFormat(body: Buffer, { name }: Defaults): string {
  const start = body.toString("latin1", 0, name ? 1 : 64);
  return /^[\s\0\xef\xbb\xbf\xfe\xff]*[[{]/.test(start) && !isThriftStream(body) ? "json" : "thrift";
}

async function answer(response: ServerResponse, work: () => Promise<Outcome>): Promise<void> {
  // A header holds only printable ASCII, and the cause quotes what the sender wrote.
  const warn = (text: string): unknown =>
    response.setHeader("Warning", `199 ${text.slice(0, MAX_WARNING_LENGTH).replace(/[^ -~]/g, "?")}`);
  response.setHeader("Cache-Control", CACHE_CONTROL);
  try {
    const { acknowledgement, successes, failures, warning } = await work();
    if (warning) warn(`[${successes} successes] [${failures} failures] ${warning}`);
    setAcknowledgement(response, acknowledgement);
    response.writeHead(202, { "Content-Length": 0 }).end();
  } catch (error) {
    if (error instanceof InputError) warn(`[0 successes] [${error.message}]`);
    throw error;
  }
}
