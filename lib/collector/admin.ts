import type { Request } from "express";
import { InputError } from "../base/errors.js";
import { toEvent } from "../document/document.js";
import { readDocument } from "../document/raw-events.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { excerpt } from "../json/json.js";
import { encodeBatch } from "../spool/batch.js";
import type { Quarantine, QuarantineEntry, RefusedEntry } from "../spool/quarantine.js";
import { type Spool, SpoolUnavailableError } from "../spool/spool.js";
import type { Health } from "./health.js";
import type { Pump } from "./sinks/pump.js";

interface AdminParts {
  spool: Spool;
  pumps: readonly Pump[];
  quarantine: Quarantine;
  health(): Health;
}

const LISTED_ENTRIES = 1000;

export function adminRoutes({ spool, pumps, quarantine, health }: AdminParts): Route[] {
  const pumpNamed = (name: unknown): Pump => {
    const pump = pumps.find(({ sink }) => sink.name === name);
    if (pump) return pump;
    const names = pumps.map(({ sink }) => sink.name).join(", ");
    throw new InputError("not_found", `not found: no sink is named ${excerpt(name)}; this collector has ${names}`);
  };
  const chosenIds = ({ params }: Request): string[] => (params.id === "all" ? quarantine.ids : [String(params.id)]);

  return [
    adminRoute("GET", "/admin/status", health),
    ...(["pause", "resume", "flush"] as const).map((action) =>
      adminRoute("POST", `/admin/sinks/:name/${action}`, async ({ params }) => {
        const pump = pumpNamed(params.name);
        await pump[action]();
        return pump.report();
      }),
    ),
    adminRoute("GET", "/admin/quarantine", async () => {
      const entries = [];
      for (const id of quarantine.ids.slice(0, LISTED_ENTRIES)) entries.push(summaryOf(await quarantine.read(id)));
      return { total: quarantine.totals, entries };
    }),
    adminRoute("GET", "/admin/quarantine/:id", async ({ params }) =>
      detailsOf(await quarantine.read(String(params.id))),
    ),
    adminRoute("POST", "/admin/quarantine/:id/retry", async (request) => {
      let events = 0;
      for (const id of chosenIds(request)) {
        const entry = await quarantine.read(id);
        if ("events" in entry) {
          pumpNamed(entry.sink);
          await quarantine.release(id, () => spoolAgain(spool, entry));
          events += entry.events.length;
        } else if (request.params.id !== "all") {
          throw new InputError(
            "conflict",
            "this entry is input that couldn't be read; show it, mend it and send it again",
          );
        }
      }
      return { retried: events };
    }),
    adminRoute("DELETE", "/admin/quarantine/:id", async (request) => {
      const ids = chosenIds(request);
      for (const id of ids) await quarantine.drop(id);
      return { dropped: ids.length };
    }),
  ];
}

export function adminRoute(method: Route["method"], path: string, answer: (request: Request) => unknown): Route {
  return {
    method,
    path,
    access: "admin",
    async handle(request, response, caller) {
      caller.requireEveryType();
      sendJson(response, await answer(request));
    },
  };
}

async function spoolAgain(spool: Spool, { sink, events }: RefusedEntry): Promise<void> {
  const runs = events.map(({ type, name, granularity, document }) => {
    const documents = Buffer.from(document, "base64");
    return { type, name, granularity, count: 1, packed: "z" in readDocument(documents), documents };
  });
  await spool.append(encodeBatch({ stamp: Date.now() * 1000, only: sink, runs })).catch((error) => {
    throw error instanceof SpoolUnavailableError
      ? new InputError("unavailable", `unavailable: ${error.message}`)
      : error;
  });
}

function summaryOf(entry: QuarantineEntry): object {
  const { id, time, reason } = entry;
  if ("events" in entry) return { id, time, reason, sink: entry.sink, type: entry.type, count: entry.events.length };
  return { id, time, reason, source: entry.source, bytes: Buffer.byteLength(entry.input, "base64") };
}

function detailsOf(entry: QuarantineEntry): object {
  if (!("events" in entry)) return { ...summaryOf(entry), base64: entry.input };
  const events = entry.events.map(({ type, reason, document }) => {
    const { id, time, data } = toEvent(readDocument(Buffer.from(document, "base64")));
    return { reason, event: { type, time: new Date(time), id, data } };
  });
  return { ...summaryOf(entry), events };
}
