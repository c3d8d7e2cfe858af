import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Point } from "../charts/spec.js";
import { EventList } from "../events/list.js";
import { eventsBehind } from "../expression/behind.js";
import { type Metric, reductionsOf } from "../expression/language.js";
import { plainOptions, Select } from "../parts/choices.js";
import { Icon } from "../parts/icon.js";
import { href } from "../place.js";
import { spanText } from "../time/format.js";
import { rangeOf } from "../time/range.js";

const reveal = (section: HTMLElement | null): void => section?.scrollIntoView({ block: "nearest" });

/** The events behind a point. A metric of several reducers has a set for each. */
export function PointEvents({
  metric,
  point,
  onClose,
}: {
  metric: Metric;
  point: Point;
  onClose(): void;
}): VNode | null {
  const choices = [...new Set(reductionsOf(metric).map((leaf) => eventsBehind(leaf, point.group)))];
  const [chosen, choose] = useState("");
  const expression = choices.includes(chosen) ? chosen : choices[0];
  const range = rangeOf(point);
  if (!expression) return null;
  return (
    <section ref={reveal} class="card point-events" aria-label="Events at this point">
      <header>
        <h2>{spanText(point)}</h2>
        {choices.length > 1 ? (
          <Select name="Events of" value={expression} options={plainOptions(choices)} onChange={choose} />
        ) : (
          <code class="muted">{expression}</code>
        )}
        <div class="row end">
          <a class="button" href={href("/events", { q: expression, range })}>
            Open in Events
          </a>
          <button type="button" class="quiet" aria-label="Close the events" onClick={onClose}>
            <Icon name="close" />
          </button>
        </div>
      </header>
      <EventList expression={expression} range={range} />
    </section>
  );
}
