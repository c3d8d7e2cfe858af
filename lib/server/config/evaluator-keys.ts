import { isObject } from "../../json/value.js";
import { boolean, bytes, duration, type Kind, key, listOf, oneOf, orOff, port, secret, text, urlOf } from "./kinds.js";

const TARGET_FORMATS = ["webhook", "slack", "alertmanager"] as const;

export interface AlertTarget {
  name: string;
  url: string;
  format: (typeof TARGET_FORMATS)[number];
  headers: Record<string, string>;
}

const isHeader = ([name, value]: [string, unknown]): boolean =>
  /^[\w!#$%&'*+.^`|~-]+$/.test(name) && typeof value === "string" && /^[\t -~]*$/.test(value);

const targetList = listOf<AlertTarget>({
  wanted:
    '{"name": "…", "url": "https://…", "format": "webhook", "slack" or "alertmanager"}, with "headers": {…} if need be',
  placeholder: "json",
  read(value) {
    if (!isObject(value)) return undefined;
    const { name, url, format: given = "webhook", headers = {}, ...unknown } = value;
    const format = oneOf(...TARGET_FORMATS).read(given);
    if (!text.read(name) || !format || typeof url !== "string" || !urlOf(url, ["http:", "https:"])) return undefined;
    if (!isObject(headers) || !Object.entries(headers).every(isHeader) || Object.keys(unknown).length) return undefined;
    return { name, url, format, headers } as AlertTarget;
  },
});

const alertTargets: Kind<AlertTarget[]> = {
  ...targetList,
  wanted: `${targetList.wanted}, under a name of its own`,
  read(value) {
    const targets = targetList.read(value);
    return new Set(targets?.map(({ name }) => name)).size === targets?.length ? targets : undefined;
  },
};

const webUrl: Kind<string> = {
  wanted: "a URL such as https://charts.example.com",
  placeholder: "url",
  read: (value) => urlOf(String(value), ["http:", "https:"]) && new URL(String(value)).href.replace(/\/+$/, ""),
};

export const evaluatorKeys = {
  "evaluator-port": key(orOff(port), 1081, "the evaluator's HTTP and WebSocket port"),
  "static-dir": key(orOff(text), "static", "a folder of your own pages for the evaluator to serve"),
  "query-timeout": key(duration, 120_000, "the longest that a query runs"),
  "query-memory": key(bytes, 160 * 2 ** 20, "the memory that running queries share for groups and gathered values"),
  "column-memory": key(bytes, 160 * 2 ** 20, "the memory for keeping columns decoded between queries"),
  "build-columns": key(boolean, true, "build the columns of every type before anyone asks"),
  "cache-size": key(bytes, 2 ** 30, "the most cached columns and results in MongoDB for each type"),
  "upkeep-interval": key(duration, 60_000, "how often expired events are deleted and the caches are measured"),
  "alert-targets": secret(key(alertTargets, [], "where alert rules may send their notices")),
  "public-url": key(orOff(webUrl), null, "the dashboard's address, for the links in notices"),
  "meta-events": key(boolean, false, "record Cube's cube_request and cube_compute events"),
};
