import { InputError, messageOf } from "../../base/errors.js";
import { TimeError } from "../../event/time.js";
import type { Json } from "../../json/value.js";

/**
 * One item of an input, or what is wrong with it, and the line on which it starts.
 * A late one holds the rest of the item before, which was given during a pause.
 */
export type Entry<Value = Json> = { line: number; isLate?: boolean } & (
  | { value: Value; fault?: undefined }
  | { fault: string }
);

/** An input's records, a few at a time, and what its reader knows about them. */
export interface Records {
  /** For the user. */
  format: string;
  pieces: AsyncIterable<Entry[]>;
  /** Of a table, once a piece has come. */
  columns?: string[];
  /** A record's `message` takes in the lines that follow it. */
  joinsLines?: boolean;
}

/** Hears of what was left out or taken on trust. */
export type Notice = (line: number, message: string) => void;

/** A fault that concerns more than its record, so that skipping the record would be no cure. */
export class InputFault extends Error {
  constructor(
    message: string,
    public line?: number,
  ) {
    super(message);
  }
}

/** Nothing in the content shows a format that we read. */
export class UnknownFormat extends InputFault {}

/** A time that a flag would make readable. Other TimeErrors advise a sender, which is of no use for a file. */
export class TimeFlagError extends TimeError {}

/** What a file is like is judged from its start, which is held in memory meanwhile. */
export const SAMPLE = { records: 10_000, length: 8 * 2 ** 20 };

/** The result of reading one record, where an InputError is that record's own fault. */
export function attempt<Value>(line: number, read: () => Value): Entry<Value> {
  try {
    return { line, value: read() };
  } catch (error) {
    if (error instanceof InputFault) error.line ??= line;
    if (!(error instanceof InputError)) throw error;
    return { line, fault: messageOf(error) };
  }
}

/**
 * One stage of reading. `step` gets each piece, and undefined at the end.
 * In every stage, an empty piece is a pause: a followed file has no more for now, so nothing may be held back.
 */
export async function* through<In extends ArrayLike<unknown>, Out extends ArrayLike<unknown>>(
  pieces: AsyncIterable<In>,
  step: (piece?: In) => Out | Promise<Out>,
): AsyncGenerator<Out> {
  for await (const piece of pieces) {
    const made = await step(piece);
    if (made.length) yield made;
    if (!piece.length) yield (typeof made === "string" ? "" : []) as unknown as Out;
  }
  const made = await step();
  if (made.length) yield made;
}

/** Reads until `isEnough` says so or a pause comes, and gives those first pieces along with the whole stream. */
export async function peek<Item extends ArrayLike<unknown>>(
  items: AsyncIterable<Item>,
  isEnough: (item: Item) => boolean,
): Promise<[Item[], AsyncGenerator<Item>]> {
  const iterator = items[Symbol.asyncIterator]();
  const head: Item[] = [];
  for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
    if (!next.value.length && !head.length) continue;
    head.push(next.value);
    if (!next.value.length || isEnough(next.value)) break;
  }
  async function* all(): AsyncGenerator<Item> {
    try {
      yield* head.splice(0);
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, all()];
}

/** For `peek`: enough once the items' sizes add up to the limit. */
export function upTo<Item = ArrayLike<unknown>>(
  limit: number,
  sizeOf = (item: Item): number => (item as ArrayLike<unknown>).length,
): (item: Item) => boolean {
  let size = 0;
  return (item) => {
    size += sizeOf(item);
    return size >= limit;
  };
}
