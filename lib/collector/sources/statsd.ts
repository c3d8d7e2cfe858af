import { InputError } from "../../base/errors.js";
import type { Event } from "../../event/event.js";
import type { DatagramHandler } from "../../http/datagrams.js";
import { excerpt } from "../../json/json.js";
import { decodeText } from "../../json/text.js";
import { type JsonObject, setMember } from "../../json/value.js";
import type { Intake } from "../intake/intake.js";
import { datagramSource } from "./udp.js";

const ORIGIN = { source: "statsd", format: "statsd" };
const KINDS = new Map(
  Object.entries({ c: "counter", g: "gauge", ms: "timer", h: "histogram", d: "distribution", s: "set" }),
);
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const LINE_FEED = 10;
/** A line's name and tags are copied for each of its values. */
const MOST_COPIED_BYTES = 2 ** 22;

/** Values of one kind and sample rate, as written. */
interface Sample {
  values: string;
  kind?: string;
  rate?: number;
}

/** Lines of StatsD and DogStatsD. Each is taken or dropped by itself. */
export function statsdDatagrams(intake: Intake): DatagramHandler {
  const { validator } = intake;
  const checked = (event: Event): Event => {
    if (validator.rules.propertyNames === "cube") validator.event({ type: event.type, time: 0, data: event.data }, 0);
    return event;
  };
  return datagramSource(intake, ORIGIN, (datagram, take) => {
    const arrival = Date.now();
    for (let start = 0; start < datagram.length; ) {
      const found = datagram.indexOf(LINE_FEED, start);
      const line = datagram.subarray(start, found < 0 ? undefined : found);
      if (line.length) take(() => eventsIn(decodeText(line).trim(), arrival).map(checked), line.length);
      start += line.length + 1;
    }
  });
}

function eventsIn(line: string, arrival: number): Event[] {
  const invalid = (cause: string): InputError =>
    new InputError("invalid_event", `invalid StatsD line: ${excerpt(line)} ${cause}`);
  const numberIn = (text: string): number => {
    if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
    throw invalid(`has ${excerpt(text)} for a number`);
  };
  if (!line) return [];
  if (/^(?:_e\{|_sc\|)/.test(line)) throw invalid("is an event or a service check, and no metric");
  const [first, ...sections] = line.split("|");
  const [name, values] = atColon(first);
  if (!name || values === undefined) throw invalid("is not name:value|type");

  const samples: Sample[] = [{ values }];
  let tags: JsonObject | undefined;
  let time = arrival;
  for (const section of sections) {
    const sample = samples[samples.length - 1];
    if (!sample.kind || section[0] === "@") {
      // After a type or a rate, a colon begins the next sample.
      const [word, next] = atColon(section);
      if (sample.kind) sample.rate = numberIn(word.slice(1));
      else sample.kind = KINDS.get(word);
      if (!sample.kind) throw invalid(`has the unknown type ${excerpt(word)}`);
      if (next !== undefined) samples.push({ values: next });
    } else if (section[0] === "#") tags = withTags(section.slice(1), tags);
    else if (/^T[-\d]/.test(section)) time = Math.floor(numberIn(section.slice(1)) * 1000);
  }
  if (!(time >= 0 && time < 1e14)) throw invalid("has a time that is not in seconds since 1970");

  const sharedBytes = name.length + (tags ? JSON.stringify(tags).length : 0);
  let copied = 0;
  return samples.flatMap(({ values, kind, rate }) => {
    if (!kind || !values) throw invalid("is not name:value|type");
    if (rate !== undefined && !(rate > 0 && rate <= 1)) throw invalid("has a sample rate that is not in (0, 1]");
    return (kind === "set" ? [values] : values.split(":")).map((text): Event => {
      copied += sharedBytes;
      if (copied > MOST_COPIED_BYTES) throw invalid("has too many values for the length of its name and tags");
      const value = kind === "set" ? text : numberIn(text) / (kind === "counter" ? (rate ?? 1) : 1);
      if (value === Infinity || value === -Infinity) throw invalid("has too large a value for its sample rate");
      const data: JsonObject = { name, kind, value };
      if (rate !== undefined) data.rate = rate;
      if (kind === "gauge" && /^[-+]/.test(text)) data.relative = true;
      if (tags) data.tags = tags;
      return { type: "statsd", time, data };
    });
  });
}

function atColon(text: string): [before: string, after?: string] {
  const colon = text.indexOf(":");
  return colon < 0 ? [text] : [text.slice(0, colon), text.slice(colon + 1)];
}

function withTags(list: string, earlier?: JsonObject): JsonObject | undefined {
  let tags = earlier;
  for (const tag of list.split(",").filter(Boolean)) {
    const [name, value = true] = atColon(tag);
    tags ??= {};
    setMember(tags, name, value);
  }
  return tags;
}
