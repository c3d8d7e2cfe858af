import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Alert, type Condition, deleteRule, saveRule, type Target, testRule } from "../api/alerts.js";
import { counted, numberText } from "../numbers.js";
import { Dialog } from "../parts/dialog.js";
import { Menu } from "../parts/popover.js";
import { Badge, Problem } from "../parts/states.js";
import { now } from "../time/clock.js";
import { momentText } from "../time/format.js";
import { lengthName, lengthOf } from "../time/range.js";

export const REFRESH_MS = 2500;
const MUTES = ["1h", "8h", "1d", "1w"];

const mutedUntil = (alert: Alert): number | undefined =>
  [Date.parse(alert["muted-until"] ?? "")].find((time) => time > now());

export function conditionText({ above, below, window, for: held }: Condition): string {
  const bounds = Object.entries({ above, below }).flatMap(([side, limit]) =>
    typeof limit === "number" ? `${side} ${numberText(limit)}` : [],
  );
  return `${bounds.join(" or ")} over ${lengthName(String(window))}${lengthOf(String(held)) ? `, for ${lengthName(String(held))}` : ""}`;
}

export function States({ alert }: { alert: Alert }): VNode {
  const until = mutedUntil(alert);
  return (
    <>
      <Badge state={alert.state} />
      {until && <span class="badge">muted until {momentText(until)}</span>}
    </>
  );
}

export const NameCell = ({ name }: { name: string }): VNode => (
  <td class="name" title={name}>
    {name}
  </td>
);

function troubleOf({ name, waiting, refused, error }: Target): string | undefined {
  const facts = [
    refused && `refused ${counted(refused, "notice")}`,
    error && waiting && `has yet to take ${counted(waiting, "notice")}`,
  ].filter(Boolean);
  return facts.length ? `${name} ${facts.join(" and ")}${error ? `: ${error}` : ""}` : undefined;
}

/** Why a rule can't be judged, and which of its notices have not arrived. */
export function Troubles({ alert }: { alert: Alert }): VNode {
  return (
    <>
      <Problem message={alert.reason} />
      {alert.targets.map((target) => (
        <Problem key={target.name} message={troubleOf(target)} />
      ))}
    </>
  );
}

/** `onDone` is told what to say, if anything. */
export function RuleMenu({
  alert,
  onDone,
  onDeleted,
}: {
  alert: Alert;
  onDone(outcome?: string): void;
  onDeleted(): void;
}): VNode {
  const [deleting, setDeleting] = useState(false);
  const run = (action: () => Promise<string | undefined>) => () =>
    action().then(onDone, (error: Error) => onDone(error.message));
  const mute = (until: string | null) => run(() => saveRule({ ...alert, "muted-until": until }).then(() => undefined));
  const mutes = MUTES.map((length) => [
    `Mute for ${lengthName(length)}`,
    () => mute(new Date(now() + lengthOf(length)).toJSON())(),
  ]);
  const test = async (): Promise<string> =>
    (await testRule(alert)).map(({ name, error }) => `${name}: ${error ?? "the test notice was delivered"}`).join("; ");
  const actions = {
    Unmute: mutedUntil(alert) !== undefined && mute(null),
    ...Object.fromEntries(mutes),
    "Send a test notice": alert.notify.length > 0 && run(test),
    Delete: () => setDeleting(true),
  };
  return (
    <>
      <Menu icon="more" class="quiet" name={`Actions for ${alert.name}`} actions={actions} />
      {deleting && (
        <Dialog
          title="Delete this alert?"
          action="Delete"
          onClose={() => setDeleting(false)}
          onSubmit={() => deleteRule(alert).then(onDeleted)}
        >
          <p>“{alert.name}” will be gone for everyone, and what it has firing is resolved.</p>
        </Dialog>
      )}
    </>
  );
}
