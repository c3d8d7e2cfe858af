import type { ServerResponse } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Parameters } from "./parameters.js";

const CHUNK_LENGTH = 1 << 16;

/** How rows, which are already text, are put into a body. */
export interface Framing {
  contentType: string;
  open: string;
  between: string;
  after: string;
  close: string;
}

export const FORMATS = {
  json: { contentType: "application/json", open: "[", between: ",", after: "", close: "]" },
  jsonl: { contentType: "application/x-ndjson", open: "", between: "", after: "\n", close: "" },
  csv: { contentType: "text/csv; charset=utf-8", open: "", between: "", after: "\r\n", close: "" },
} satisfies Record<string, Framing>;

export function formatOf(given: Parameters): keyof typeof FORMATS {
  const name = given.text("format") ?? "json";
  if (Object.hasOwn(FORMATS, name)) return name as keyof typeof FORMATS;
  throw given.invalid("format", `is not one of ${Object.keys(FORMATS).join(", ")}`);
}

/** Aborted when the client has gone. */
export function signalOf(response: ServerResponse): AbortSignal {
  const controller = new AbortController();
  response.once("close", () => response.writableFinished || controller.abort());
  return controller.signal;
}

/** Sends rows no faster than the client reads them. */
export async function sendRows(
  response: ServerResponse,
  framing: Framing,
  rows: Iterable<string> | AsyncIterable<string>,
): Promise<void> {
  response.setHeader("Content-Type", framing.contentType);
  let chunk = framing.open;
  let separator = "";
  const isFullWith = (row: string): boolean => {
    chunk += separator + row + framing.after;
    separator = framing.between;
    return chunk.length >= CHUNK_LENGTH;
  };
  const flush = async (): Promise<boolean> => {
    const hasRoom = response.write(chunk);
    chunk = "";
    if (!hasRoom && !response.destroyed) await drainOrClose(response);
    await nextTurn();
    return !response.destroyed;
  };
  // Awaiting every row of a plain iterable would cost more than making it.
  if (Symbol.iterator in rows) {
    for (const row of rows) if (isFullWith(row) && !(await flush())) return;
  } else for await (const row of rows) if (isFullWith(row) && !(await flush())) return;
  response.end(chunk + framing.close);
}

function drainOrClose(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      response.off("drain", done).off("close", done);
      resolve();
    };
    response.on("drain", done).on("close", done);
  });
}
