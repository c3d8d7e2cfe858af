import type { Service } from "../http/service.js";
import { pathOf } from "../http/target.js";
import type { MetaEvents } from "../mongo/meta-events.js";

/** Records Cube's `cube_request` events, which leave out pages and files. */
export function requestRecorder(meta: MetaEvents | undefined): Service["onRequest"] {
  return (request, method, caller, route) => {
    if (route.access !== "public") meta?.request(caller.address, pathOf(request), method);
  };
}
