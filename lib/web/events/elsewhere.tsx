import type { VNode } from "preact";
import { useLoad } from "../api/use-load.js";
import { selectionParameters } from "../explore/address.js";
import { change } from "../place.js";
import { momentText } from "../time/format.js";
import { ALL_TIME, rangeShowing } from "../time/range.js";
import { latestTime, loadEvents } from "./load.js";

/** The way to an expression's events, if the range has none of them. */
export function Elsewhere({ expression, range }: { expression: string; range: string }): VNode | null {
  const { data: time, stale } = useLoad(
    async (signal) => {
      const { events } = await loadEvents(expression, range, 1, undefined, signal);
      return events.length ? undefined : latestTime(expression, signal);
    },
    [expression, range],
  );
  if (stale || time === undefined) return null;
  const show = (chosen: string) => () => change({ range: chosen, ...selectionParameters() });
  return (
    <p class="elsewhere">
      <span class="muted">The latest event is from {momentText(time)}.</span>
      <button type="button" class="link" onClick={show(rangeShowing(time))}>
        Jump to it
      </button>
      <button type="button" class="link" onClick={show(ALL_TIME)}>
        Show all time
      </button>
    </p>
  );
}
