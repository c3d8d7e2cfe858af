import { hash } from "node:crypto";
import { InputError } from "../../base/errors.js";
import type { Event } from "../../event/event.js";
import { type BodyReader, bodyText } from "../../http/body.js";
import type { Route } from "../../http/service.js";
import { excerpt, parseJsonItems } from "../../json/json.js";
import { isObject, type Json, type JsonObject } from "../../json/value.js";
import type { Intake } from "../intake/intake.js";
import { senderOf, setAcknowledgement } from "./post.js";

const ORIGIN = { source: "collectd", format: "json" };
const MAX_NESTING = 8;
// Twice collectd's own limit. Names are remembered for each series.
const MAX_NAME_LENGTH = 256;
const TICKS_PER_SECOND = 2 ** 30;
// Old releases write empty meta data without its opening brace, or without both.
const BROKEN_META = /(?<!\\)"meta":\s*\}(?:\s*\})?/g;

/** One element of what write_http sends with `Format "JSON"`. */
interface ValueList {
  time: number;
  host: string;
  plugin: string;
  plugin_instance?: string;
  type: string;
  type_instance?: string;
  values: Reading[];
  dstypes: string[];
  dsnames: string[];
  meta?: Json;
}

export function collectdRoute(intake: Intake, bodies: BodyReader): Route {
  intake.statistics.declare(ORIGIN);
  const counters = new Counters();
  const handle: Route["handle"] = (request, response, caller) =>
    intake.noting(ORIGIN, async () => {
      const body = await bodies.read(request, response);
      const items = [...parseJsonItems(bodyText(request, body).replace(BROKEN_META, '"meta":null}'), MAX_NESTING)];
      const acknowledgement = await counters.stepping((step) => {
        const events = items.map((item, index) =>
          isObject(item) && isObject(item.labels)
            ? toNotification(intake, item, index)
            : toEvent(toValueList(item, index), step),
        );
        return intake.accept(ORIGIN, events, senderOf(request, caller, body));
      });
      setAcknowledgement(response, acknowledgement);
      response.end();
    });
  return { method: "POST", path: "/collectd", access: "write", anyPage: true, handle };
}

function toValueList(item: Json, index: number): ValueList {
  const list = isObject(item) ? item : {};
  const count = Array.isArray(list.values) ? list.values.length : 0;
  const isText = (value: Json): boolean => typeof value === "string" && value.length <= MAX_NAME_LENGTH;
  const isNumber = (value: Json): boolean => typeof value === "number" || typeof value === "bigint";
  const each = (value: Json, fits: (item: Json) => boolean): boolean =>
    Array.isArray(value) && count > 0 && value.length === count && value.every(fits);
  const time = isNumber(list.time) ? toSeconds(Number(list.time)) : Number.NaN;
  const checks = {
    values: each(list.values, (value) => value === null || isNumber(value)),
    dstypes: each(list.dstypes, isText),
    dsnames: each(list.dsnames, isText),
    time: time >= 0 && time < 1e11,
    host: isText(list.host),
    plugin: isText(list.plugin),
    type: isText(list.type),
    plugin_instance: isText(list.plugin_instance ?? ""),
    type_instance: isText(list.type_instance ?? ""),
  };
  const [member] = Object.entries(checks).find(([, passes]) => !passes) ?? [];
  if (!member) return { ...(list as unknown as ValueList), time };
  const found = `element ${index + 1} has ${excerpt(list[member])} as its ${member}`;
  throw new InputError("invalid_body", `invalid value list: ${found}; send what write_http sends with Format "JSON"`, {
    index,
  });
}

/** Some releases of collectd send their internal unit. */
function toSeconds(time: number): number {
  return time > Date.now() / 1000 + 1e9 ? time / TICKS_PER_SECOND : time;
}

function toEvent(list: ValueList, step: Step): Event {
  const { host, plugin, plugin_instance = "", type, type_instance = "", dsnames, time } = list;
  const readings = list.values.map((value, at) => {
    if (list.dstypes[at] !== "derive") return value;
    return step(JSON.stringify([host, plugin, plugin_instance, type, type_instance, dsnames[at]]), time, value);
  });
  const reading =
    readings.length === 1 ? readings[0] : Object.fromEntries(dsnames.map((name, at) => [name, readings[at]]));
  const labels: JsonObject = {};
  if (plugin_instance) labels.plugin = plugin_instance;
  if (type_instance) labels.type = type_instance;
  if (isObject(list.meta) && Object.keys(list.meta).length) labels.meta = list.meta;
  const name = plugin === "host" || Object.hasOwn(labels, plugin) ? `${plugin}_plugin` : plugin;
  const data = { host, [name]: plugin === type ? reading : { [type]: reading }, ...labels };
  return { type: "collectd", time: Math.round(time) * 1000, data };
}

/** With `Notifications true`, write_http sends them in the form of Prometheus's Alertmanager. */
function toNotification(intake: Intake, alert: JsonObject, index: number): Event {
  const { instance: host, alertname: name, severity, service: _, ...labels } = alert.labels as JsonObject;
  const { summary: message, ...meta } = isObject(alert.annotations) ? alert.annotations : ({} as JsonObject);
  const unlessEmpty = (object: JsonObject) => (Object.keys(object).length ? object : undefined);
  const fields = { host, name, severity, message, labels: unlessEmpty(labels), meta: unlessEmpty(meta) };
  const data = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as JsonObject;
  const { time } = intake.validator.event({ type: "collectd_notification", time: alert.startsAt }, index);
  return { type: "collectd_notification", time, data };
}

type Reading = number | bigint | null;
type Step = (series: string, time: number, value: Reading) => Reading;

interface Sample {
  time: number;
  value: Reading;
}

const LONG_NAME = 128;
const SERIES_PER_GENERATION = 200_000;

/** Turns collectd's ever-growing `derive` values into the steps between them. */
class Counters {
  // Series that stop reporting are forgotten with their generation.
  private recent = new Map<string, Sample>();
  private older = new Map<string, Sample>();

  /**
   * Runs the work of one request. Its samples count at once, as the next request may come before this one is answered.
   * If the work fails they are taken back, so that the next step covers those that were refused.
   */
  async stepping<T>(work: (step: Step) => Promise<T>): Promise<T> {
    if (this.recent.size > SERIES_PER_GENERATION) [this.older, this.recent] = [this.recent, new Map()];
    const { recent, older } = this;
    const changes: { series: string; sample: Sample; last?: Sample }[] = [];
    try {
      return await work((name, time, value) => {
        const series = name.length > LONG_NAME ? hash("sha256", name, "base64") : name;
        const last = recent.get(series) ?? older.get(series);
        if (last && time < last.time) return value === null ? null : 0;
        const sample = { time, value };
        recent.set(series, sample);
        changes.push({ series, sample, last });
        return stepBetween(last?.value ?? null, value);
      });
    } catch (error) {
      for (const { series, sample, last } of changes.reverse()) {
        if (recent.get(series) !== sample) continue;
        if (last) recent.set(series, last);
        else recent.delete(series);
      }
      throw error;
    }
  }
}

/** After a gap or a reset the step is not known, and is 0 as for a first sample. */
function stepBetween(last: Reading, value: Reading): Reading {
  if (value === null) return null;
  if (last === null || value < last) return 0;
  const isWhole = (reading: number | bigint): boolean => typeof reading === "bigint" || Number.isInteger(reading);
  const step = isWhole(value) && isWhole(last) ? Number(BigInt(value) - BigInt(last)) : Number(value) - Number(last);
  return Number.isFinite(step) ? step : 0;
}
