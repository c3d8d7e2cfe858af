import { type BodyReader, charsetOf } from "../../http/body.js";
import { sendJson } from "../../http/replies.js";
import type { Route } from "../../http/service.js";
import type { Acknowledgement, Intake } from "../intake/intake.js";
import { senderOf, setAcknowledgement } from "./post.js";

const ORIGIN = { source: "http", format: "json" };

/** Cube's routes for putting events. */
export function eventRoutes(intake: Intake, bodies: BodyReader): Route[] {
  intake.statistics.declare(ORIGIN);
  const handle: Route["handle"] = async (request, response, caller) => {
    // Chained, so that no variable holds the body while the answer waits for the database.
    const accepted = (): Promise<Acknowledgement> =>
      bodies
        .read(request, response)
        .then((body) => intake.acceptJson(ORIGIN, body, charsetOf(request), senderOf(request, caller, body)));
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
