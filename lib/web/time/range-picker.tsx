import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { plainOptions, Select } from "../parts/choices.js";
import { Form } from "../parts/form.js";
import { Icon } from "../parts/icon.js";
import { Popover } from "../parts/popover.js";
import { change, place } from "../place.js";
import { now } from "./clock.js";
import { fromWallTime, spanText, wallTime } from "./format.js";
import { ALL_TIME, isLive, lengthName, lengthOf, PRESETS, rangeOf, spanOf } from "./range.js";

const ZONES: [string, string][] = [
  ["local", "Local time"],
  ["utc", "UTC"],
  ...plainOptions(Intl.supportedValuesOf("timeZone")),
];

function rangeName(range: string): string {
  if (range === ALL_TIME) return "All time";
  return isLive(range) ? `Last ${lengthName(range).replace(/^1 /, "")}` : spanText(spanOf(range));
}

/** Undefined where there is nothing wider to show. */
function widened(range: string): string | undefined {
  if (range === ALL_TIME) return undefined;
  if (isLive(range)) return PRESETS.find((preset) => lengthOf(preset) > lengthOf(range)) ?? ALL_TIME;
  const { start, stop } = spanOf(range);
  const length = stop - start;
  return start > length
    ? rangeOf({ start: start - length, stop: Math.max(stop, Math.min(stop + length, now())) })
    : undefined;
}

export function RangePicker({ range, onChange }: { range: string; onChange(range: string): void }): VNode {
  const wider = widened(range);
  return (
    <div class="row">
      <Popover name={`Range: ${rangeName(range)}`} icon="clock" label={rangeName(range)}>
        {(close) => (
          <Choices
            range={range}
            onChange={(chosen) => {
              close();
              onChange(chosen);
            }}
          />
        )}
      </Popover>
      <button
        type="button"
        aria-label="Zoom out"
        title="Zoom out"
        disabled={!wider}
        onClick={() => wider && onChange(wider)}
      >
        <Icon name="zoomOut" />
      </button>
      <Select
        name="Time zone"
        value={place.value.given.tz ?? "local"}
        options={ZONES}
        onChange={(tz) => change({ tz })}
      />
    </div>
  );
}

function Choices({ range, onChange }: { range: string; onChange(range: string): void }): VNode {
  // Fixed on opening, or a live range would move the fields while they are being filled in.
  const [span] = useState(() => spanOf(range));
  const apply = (field: (name: string) => string): void => {
    const [start, stop] = [fromWallTime(field("start")), fromWallTime(field("stop"))];
    if (!(start < stop)) throw new Error("The range must end after it starts.");
    onChange(rangeOf({ start, stop }));
  };
  return (
    <div class="ranges">
      <div>
        {PRESETS.map((preset) => (
          <button
            key={preset}
            type="button"
            class="item"
            aria-current={preset === range}
            onClick={() => onChange(preset)}
          >
            {rangeName(preset)}
          </button>
        ))}
      </div>
      <Form action="Apply" onSubmit={apply}>
        {(["start", "stop"] as const).map((end) => (
          <label key={end}>
            {end === "start" ? "From" : "To"}
            <input
              type="datetime-local"
              name={end}
              required
              max="9999-12-31T00:00"
              defaultValue={wallTime(span[end]).slice(0, 16)}
            />
          </label>
        ))}
      </Form>
    </div>
  );
}
