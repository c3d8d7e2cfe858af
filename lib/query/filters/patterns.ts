import type { AggregateOptions, Db } from "mongodb";
import { codeOf, messageOf } from "../../base/errors.js";
import { excerpt } from "../../json/json.js";
import { QueryError } from "../errors.js";
import { conditionsOf, type Filter } from "../language/syntax.js";

const CHARACTERS_PER_QUERY = 2 ** 20;
const TEXTS_PER_QUERY = 20_000;
const REMEMBERED_CHARACTERS = 4 * 2 ** 20;
/** Longer texts would not fit in a command. */
const LONGEST_TEXT_BYTES = 15 * 2 ** 20;
/** MongoDB's codes for a pattern that is too long (BadValue) or doesn't compile. */
const BAD_PATTERN: unknown[] = [2, 51091];

/** Has MongoDB match regular expressions: `re` is its dialect, and a slow pattern then takes its time, not ours. */
export class Patterns {
  private readonly verdicts = new Map<string, Map<string, boolean>>();
  private remembered = 0;

  constructor(
    private readonly db: Db,
    private readonly query: { options(options: AggregateOptions): AggregateOptions },
  ) {}

  /** Refuses a broken pattern, whether or not any event would have been tried against it. */
  async check(filters: readonly Filter[]): Promise<void> {
    for (const condition of conditionsOf(filters)) {
      if (condition.operator !== "re") continue;
      const refusal = (reason: string) =>
        new QueryError(
          "invalid_expression",
          "invalid expression",
          `the pattern ${excerpt(condition.operand)}: ${reason}`,
          {
            position: condition.position,
            expected: [],
          },
        );
      if (condition.operand.includes("\0")) throw refusal("write a NUL as \\\\x00");
      await this.match(condition.operand, [""]).catch((error) => {
        throw BAD_PATTERN.includes(codeOf(error)) ? refusal(messageOf(error)) : error;
      });
    }
  }

  readonly match = async (pattern: string, texts: string[]): Promise<Set<string>> => {
    if (this.remembered > REMEMBERED_CHARACTERS) {
      this.verdicts.clear();
      this.remembered = 0;
    }
    const known = this.verdicts.get(pattern) ?? new Map<string, boolean>();
    this.verdicts.set(pattern, known);
    for (const batch of batches(texts.filter((text) => !known.has(text)))) {
      const matching = await this.ask(pattern, batch);
      for (const [index, text] of batch.entries()) {
        known.set(text, matching.has(index));
        this.remembered += text.length + 16;
      }
    }
    return new Set(texts.filter((text) => known.get(text)));
  };

  private async ask(pattern: string, texts: string[]): Promise<Set<number>> {
    const pipeline = [
      { $documents: [{}] },
      { $project: { text: { $literal: texts } } },
      { $unwind: { path: "$text", includeArrayIndex: "index" } },
      { $match: { text: { $regex: pattern } } },
      { $group: { _id: null, indices: { $push: { $toInt: "$index" } } } },
    ];
    // With leave to use the disk, a mongos may hand the $group to a shard, which fails after $documents before 7.2.
    const [found] = await this.db
      .aggregate<{ indices: number[] }>(pipeline, this.query.options({ allowDiskUse: false }))
      .toArray();
    return new Set(found?.indices);
  }
}

function* batches(texts: string[]): Generator<string[]> {
  let batch: string[] = [];
  let characters = 0;
  for (const text of texts) {
    if (text.length > CHARACTERS_PER_QUERY && Buffer.byteLength(text) > LONGEST_TEXT_BYTES)
      throw new QueryError("query_too_large", "query too large", "re can't be tried on a text of more than 15 MiB");
    if (batch.length === TEXTS_PER_QUERY || (batch.length && characters + text.length > CHARACTERS_PER_QUERY)) {
      yield batch;
      batch = [];
      characters = 0;
    }
    batch.push(text);
    characters += text.length;
  }
  if (batch.length) yield batch;
}
