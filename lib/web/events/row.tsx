import type { VNode } from "preact";
import { useContext, useMemo, useState } from "preact/hooks";
import { isObject } from "../../json/value.js";
import { type Json, jsonText, plainText } from "../api/json.js";
import { EACH, type Path, pathText } from "../expression/language.js";
import { CopyButton } from "../parts/copy-button.js";
import { href } from "../place.js";
import { dayText, wallTime } from "../time/format.js";
import type { StoredEvent } from "./load.js";
import { Brief, Reading, Value } from "./value.js";

const PREVIEW_MEMBERS = 12;

/** A path that runs through an array gives the values of all its elements. */
function valueAt(value: Json | undefined, path: Path): Json | undefined {
  if (path.length === 0) return value;
  const [step, ...rest] = path;
  if (!Array.isArray(value))
    return isObject(value) && Object.hasOwn(value, step) ? valueAt(value[step], rest) : undefined;
  if (typeof step === "number" && step !== EACH) return valueAt(value[step], rest);
  return value.map((element) => valueAt(element, step === EACH ? rest : path) ?? null);
}

/** The members that no column shows, those with a match first. */
function Preview({ data, columns }: { data: Json; columns: Path[] }): VNode {
  const { pattern } = useContext(Reading);
  if (!isObject(data)) return <Brief value={data} path={[]} />;
  const misses = (value: Json): number => Number(!pattern?.test(plainText(value)));
  const members = Object.entries(data)
    .filter(([name]) => !columns.some((path) => path.length === 1 && path[0] === name))
    .sort(([, a], [, b]) => misses(a) - misses(b));
  return (
    <>
      {members.slice(0, PREVIEW_MEMBERS).map(([name, value]) => (
        <span key={name}>
          <span class="muted">{name}</span> <Brief value={value} path={[name]} />
        </span>
      ))}
    </>
  );
}

interface Props {
  event: StoredEvent;
  type: string;
  columns: Path[];
  /** It stands out of the order of time. */
  isLate?: boolean;
}

export function EventRow({ event, type, columns, isLate }: Props): VNode {
  const [open, setOpen] = useState(false);
  const { id, data = {} } = event;
  const traceId = valueAt(data, ["trace_id"]);
  const time = Date.parse(event.time);
  // A tail brings the same events again each second.
  const cells = useMemo(
    () => (
      <>
        {columns.map((path) => {
          const value = valueAt(data, path);
          return <td key={pathText(path)}>{value !== undefined && <Brief value={value} path={path} />}</td>;
        })}
        <td class="preview">
          <Preview data={data} columns={columns} />
        </td>
      </>
    ),
    [jsonText(data), columns.map(pathText).join()],
  );
  return (
    <tbody class="event">
      <tr>
        <td>
          <button type="button" class="event-line" aria-expanded={open} onClick={() => setOpen(!open)}>
            <time dateTime={event.time}>
              {dayText(time)} {wallTime(time).slice(11)}
            </time>
            {isLate && <span class="badge warn">late</span>}
          </button>
        </td>
        {cells}
        <td>
          {typeof traceId === "string" && <a href={href("/trace", { id: traceId, type, near: event.time })}>Trace</a>}
        </td>
      </tr>
      {open && (
        <tr>
          <td colSpan={columns.length + 3}>
            <div class="event-whole">
              <Value value={data} />
              <div class="row">
                <CopyButton label="Copy JSON" text={() => jsonText({ ...event })} />
                {id !== undefined && <span class="muted">id {plainText(id)}</span>}
              </div>
            </div>
          </td>
        </tr>
      )}
    </tbody>
  );
}
