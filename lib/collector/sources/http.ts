import type { Event } from "../../event/event.js";
import { type BodyReader, bodyText, charsetOf } from "../../http/body.js";
import { sendJson } from "../../http/replies.js";
import type { Route } from "../../http/service.js";
import { queryOf } from "../../http/target.js";
import type { Acknowledgement, Intake } from "../intake/intake.js";
import { senderOf, setAcknowledgement } from "./post.js";

const ORIGIN = { source: "http", format: "json" };
// A smaller difference between the clocks may be the request's time on the way.
const CLOCK_TOLERANCE_MS = 1500;
const LONGEST_CLOCK_MS = 1e13;

/** Cube's routes for putting events. */
export function eventRoutes(intake: Intake, bodies: BodyReader): Route[] {
  intake.statistics.declare(ORIGIN);
  const handle: Route["handle"] = async (request, response, caller) => {
    // Chained, so that no variable holds the body while the answer waits for the database.
    const accepted = (): Promise<Acknowledgement> =>
      bodies.read(request, response).then((body) => {
        const sender = senderOf(request, caller, body);
        const correct = clockCorrection(queryOf(request));
        return correct
          ? intake.accept(ORIGIN, Array.from(intake.validator.eventsIn(bodyText(request, body)), correct), sender)
          : intake.acceptJson(ORIGIN, body, charsetOf(request), sender);
      });
    setAcknowledgement(response, await intake.noting(ORIGIN, accepted));
    sendJson(response, {});
  };
  return ["/1.0/event/put", "/1.0/event"].map((path) => ({
    method: "POST",
    path,
    access: "write",
    anyPage: true,
    handle,
  }));
}

/** `clock` is the sender's time of sending, and `stamped` has a 1 for each event whose time it read from that clock. */
function clockCorrection(query: URLSearchParams): ((event: Event, index: number) => Event) | undefined {
  const stamped = query.get("stamped");
  const error = Date.now() - Number(query.get("clock") || Number.NaN);
  if (!stamped || !(Math.abs(error) < LONGEST_CLOCK_MS)) return undefined;
  const shift = Math.abs(error) < CLOCK_TOLERANCE_MS ? 0 : Math.round(error / 1000) * 1000;
  return (event, index) => {
    if (stamped[index] !== "1") return event;
    return { ...event, time: Math.min(Math.max(event.time + shift, 0), LONGEST_CLOCK_MS), sentTime: event.time };
  };
}
