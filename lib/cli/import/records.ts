import { InputError, messageOf } from "../../base/errors.js";
import type { Json } from "../../json/value.js";

/** One item of an input, or what is wrong with it, and the line on which it starts. */
export type Entry<Value = Json> = { line: number } & ({ value: Value; fault?: undefined } | { fault: string });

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

/** Reads until `isEnough` says so, and gives those first items along with the whole stream. */
export async function peek<Item>(
  items: AsyncIterable<Item>,
  isEnough: (item: Item) => boolean,
): Promise<[Item[], AsyncGenerator<Item>]> {
  const iterator = items[Symbol.asyncIterator]();
  const head: Item[] = [];
  for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
    head.push(next.value);
    if (isEnough(next.value)) break;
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
export function upTo<Item>(limit: number, sizeOf: (item: Item) => number): (item: Item) => boolean {
  let size = 0;
  return (item) => {
    size += sizeOf(item);
    return size >= limit;
  };
}
