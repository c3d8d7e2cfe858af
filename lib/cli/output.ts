import { once } from "node:events";
import type { Writable } from "node:stream";
import { printable } from "../base/log.js";
import { csvRow } from "../json/csv.js";
import { stringifyJson } from "../json/json.js";
import type { Json } from "../json/value.js";

const CHUNK_LENGTH = 1 << 16;

/** JSON that is safe on a terminal: JSON.stringify leaves DEL and the C1 controls as they are. */
export function safeJson(json: string): string {
  return json.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

export const jsonLine = (value: unknown): string => safeJson(stringifyJson(value));

/** Cells keep their tabs and line breaks. Other controls are spelt out, since a pipe too may end at a terminal. */
export function csvLine(cells: readonly (Json | undefined)[]): string {
  return csvRow(cells).replace(/\r(?!\n)|[^\P{Cc}\t\r\n]/gu, printable);
}

/** Writes lines no faster than they are read: in large pieces, and without holding any back while more are awaited. */
export async function printLines(
  lines: Iterable<string> | AsyncIterable<string>,
  output: Writable = process.stdout,
): Promise<void> {
  let chunk = "";
  const flush = (): void => {
    if (chunk) output.write(chunk);
    chunk = "";
  };
  try {
    for await (const line of lines) {
      if (!chunk) setImmediate(flush);
      chunk += `${line}\n`;
      if (chunk.length >= CHUNK_LENGTH) flush();
      if (output.writableNeedDrain) await once(output, "drain");
    }
  } finally {
    flush();
  }
}
