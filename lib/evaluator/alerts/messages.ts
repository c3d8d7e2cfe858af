// How each kind of target is told of a notice.
import { stringifyJson } from "../../json/json.js";
import type { Json } from "../../json/value.js";
import type { Notice } from "./state.js";

/** Alertmanager resolves an alert that it hasn't heard of for this long, as when no evaluator runs. */
const LAPSE_MS = 10 * 60_000;
const LONGEST_TEXT = 500;
const TITLES: Partial<Record<Notice["state"], string>> = { firing: "Firing", resolved: "Resolved", error: "Error" };

const textOf = (value: Json): string => (typeof value === "string" ? value : stringifyJson(value));
const escapeSlack = (text: string): string =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Slack makes links even in a code span, so a zero-width space also breaks up whatever could be one, or a mention. */
function codeSpan(text: string): string {
  const short = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
  const line = short
    .toWellFormed()
    .replaceAll("`", "'")
    .replace(/[\p{Cc}\u2028\u2029]/gu, " ");
  return `\`${escapeSlack(line.replace(/[@#~\]]|[.:](?=[\p{L}/])/gu, "$&\u200b"))}\``;
}

export function slackMessage({ name, state, reason, group, value, url, omitted }: Notice): object {
  const members = Object.entries(group ?? {}).map(([field, member]) => codeSpan(`${field}=${textOf(member)}`));
  const facts = [
    ...members,
    ...(value === null ? [] : [`value ${Number(value.toPrecision(6))}`]),
    ...(omitted ? [`${omitted} more groups`] : reason ? [codeSpan(reason)] : []),
  ];
  const link = url ? `\n<${escapeSlack(url)}|Open the chart>` : "";
  return { text: `${TITLES[state]}: ${codeSpan(name)}\n${facts.join(", ")}${link}`, unfurl_links: false };
}

/** Equal labels mean the same alert, so a notice about no group has one that tells what it is about. */
export function labelsOf({ alert, name, reason, group }: Notice): Record<string, string> {
  const labels = new Map([["alertname", name]]);
  if (alert) labels.set("alert", alert);
  if (alert && !group) labels.set("cuboid", reason === "omitted" || reason === "test" ? reason : "error");
  for (const [field, value] of Object.entries(group ?? {})) {
    let label = field.replace(/\W|^\d/gu, "_");
    while (labels.has(label)) label += "_";
    labels.set(label, textOf(value));
  }
  return Object.fromEntries(labels);
}

export function alertmanagerAlert(notice: Notice): object {
  const { state, reason, value, omitted, time, url } = notice;
  const facts = Object.entries({ reason, value, omitted }).filter(([, fact]) => fact !== null && fact !== undefined);
  return {
    labels: labelsOf(notice),
    annotations: Object.fromEntries(facts.map(([name, fact]) => [name, String(fact)])),
    startsAt: time,
    endsAt: state === "resolved" ? time : new Date(Math.max(Date.now(), Date.parse(time)) + LAPSE_MS),
    generatorURL: url ?? undefined,
  };
}
