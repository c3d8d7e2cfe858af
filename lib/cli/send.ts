import { randomUUID } from "node:crypto";
import { InputError } from "../base/errors.js";
import { excerpt, parseJson, parseJsonItems, stringifyJson } from "../json/json.js";
import { isObject, type Json, type JsonObject, setMember } from "../json/value.js";
import { counted } from "./admin.js";
import { Delivery } from "./delivery.js";
import { CommandError, EXIT } from "./exit.js";
import { jsonEntries } from "./import/json/entries.js";
import { attempt, type Entry, InputFault } from "./import/records.js";
import { textOf } from "./import/text.js";
import { notify } from "./progress.js";
import type { RemoteOptions } from "./remote.js";

export interface SendOptions extends RemoteOptions {
  time?: string;
  id?: string;
}

const DEEPEST = 1000;
const JSON_START = /^\s*[{[]/;

export async function runSend(words: string[], options: SendOptions): Promise<void> {
  const type = words.length && words[0] !== "-" && !JSON_START.test(words[0]) ? words[0] : undefined;
  const rest = type === undefined ? words : words.slice(1);
  const isPiped = words.length === 0 || rest[0] === "-";
  if ((type === undefined || isPiped) && rest.length > 1)
    throw new CommandError("give a type and its fields, or JSON in quotes as one argument", EXIT.usage);

  const lineOf = (value: Json): string => {
    const event = type === undefined ? value : { type, data: value };
    if (!isObject(event))
      throw new InputError("invalid_event", `${excerpt(event)} is not an event; send an object with a type`);
    return stringifyJson({ time: options.time ?? new Date(), id: options.id, ...event });
  };
  let refused = 0;
  const onRefused = (line: number, reason: string): void => {
    if (!isPiped) throw new CommandError(reason);
    refused++;
    notify(`line ${line}: ${reason}`);
  };

  const pieces = isPiped
    ? jsonEntries(textOf(process.stdin))
    : [valuesIn(rest, type).map((value): Entry => ({ line: 1, value }))];
  const delivery = new Delivery(options, notify);
  let sent = 0;
  try {
    // Each piece goes as it comes, for a pipe that stays open.
    for await (const entries of pieces) {
      const batch = { key: randomUUID(), lines: [] as string[], lineNumbers: [] as number[] };
      for (const entry of entries) {
        const made = entry.fault === undefined ? attempt(entry.line, () => lineOf(entry.value)) : entry;
        if (made.fault !== undefined) onRefused(made.line, made.fault);
        else {
          batch.lines.push(made.value);
          batch.lineNumbers.push(made.line);
        }
      }
      const left: (string | undefined)[] = [...batch.lines];
      await delivery.deliver(batch, (text, reason) => {
        const index = left.indexOf(text);
        left[index] = undefined;
        onRefused(batch.lineNumbers[index], reason);
      });
      sent += left.filter(Boolean).length;
    }
  } catch (error) {
    throw error instanceof InputFault ? new CommandError(`line ${error.line}: ${error.message.split(";")[0]}`) : error;
  } finally {
    delivery.close();
  }
  if (refused) throw new CommandError(`${counted(refused)} refused, and ${sent} sent`);
}

const valuesIn = (words: readonly string[], type?: string): Json[] =>
  type === undefined ? [...parseJsonItems(words[0], DEEPEST)] : [dataIn(words)];

/** One JSON value, or `name=value` pairs in which a value is JSON if it reads as that, and otherwise text. */
function dataIn(words: readonly string[]): Json {
  if (words.length === 1 && JSON_START.test(words[0])) return parseJson(words[0]);
  const data: JsonObject = {};
  for (const word of words) {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (!name) throw new CommandError(`${excerpt(word)} is no field; write name=value`, EXIT.usage);
    const parsed = attempt(1, () => parseJson(text));
    setMember(data, name, parsed.fault === undefined ? parsed.value : text);
  }
  return data;
}
