import type { VNode } from "preact";
import { useFields } from "../api/catalog.js";
import {
  keyText,
  type Metric,
  metricTextWith,
  parsePath,
  type ReducerName,
  type Reduction,
  reductionsOf,
  type Value,
  valueText,
} from "../expression/language.js";
import { plainOptions, Select } from "../parts/choices.js";
import { Menu } from "../parts/popover.js";
import { Chip, Filters } from "./filters.js";

const REDUCERS = ["count", "sum", "avg", "min", "max", "median", "percentile", "stddev", "distinct"];
const RANKS = ["50", "75", "90", "95", "99", "99.9"];
const DEFAULT_RANK = 95;

const valueFor = (field?: string): Value =>
  field ? { kind: "member", path: parsePath(field) } : { kind: "constant", value: 1 };
const takesAnyKind = (reducer: string): boolean => reducer === "count" || reducer === "distinct";

/** A row of controls for each reducer of a metric. */
export function Builder({
  metric,
  types,
  onChange,
}: {
  metric: Metric;
  types: string[];
  onChange(text: string): void;
}): VNode {
  return (
    <>
      {reductionsOf(metric).map((leaf, index) => (
        <ReductionRow
          key={index}
          reduction={leaf}
          types={types}
          onChange={(changes) => onChange(metricTextWith(metric, leaf, { ...leaf, ...changes }))}
        />
      ))}
    </>
  );
}

interface RowProps {
  reduction: Reduction;
  types: string[];
  onChange(changes: Partial<Reduction>): void;
}

function ReductionRow({ reduction, types, onChange }: RowProps): VNode {
  const { type, reducer, rank = DEFAULT_RANK, value, filters, by } = reduction;
  const fields = useFields(types.find((known) => known === type));
  const fieldsFor = (name: string): string[] =>
    fields.filter(({ kinds }) => takesAnyKind(name) || kinds.number).map(({ field }) => field);
  const groupable = fields.filter(({ field, kinds }) => !kinds.object && !by.some((key) => keyText(key) === field));

  const setReducer = (name: string): void => {
    const present = fields.find(({ field }) => field === valueText(value));
    const fits = value.kind !== "constant" && (takesAnyKind(name) || !present || present.kinds.number);
    const next = name === "count" ? valueFor() : fits ? value : valueFor(fieldsFor(name)[0]);
    onChange({ reducer: name as ReducerName, rank, value: next });
  };

  return (
    <div class="builder" aria-busy={fields.length === 0}>
      <div class="row">
        <Select
          name="Type"
          value={type}
          options={plainOptions(types)}
          onChange={(name) => onChange({ type: name, reducer: "count", value: valueFor(), filters: [], by: [] })}
        />
        <Select name="Reducer" value={reducer} options={plainOptions(REDUCERS)} onChange={setReducer} />
        {reducer === "percentile" && (
          <Select
            name="Percentile"
            value={String(rank)}
            options={plainOptions(RANKS)}
            onChange={(text) => onChange({ rank: Number(text) })}
          />
        )}
        <span class="muted">of</span>
        <Select
          name="Field"
          value={valueText(value)}
          options={[["", "events"], ...plainOptions(fieldsFor(reducer))]}
          onChange={(field) => onChange({ value: valueFor(field) })}
        />
      </div>
      <div class="row">
        {filters.length > 0 && <span class="muted">where</span>}
        <Filters filters={filters} fields={fields} onChange={(changed) => onChange({ filters: changed })} />
      </div>
      <div class="row">
        {by.length > 0 && <span class="muted">by</span>}
        {by.map((key, index) => (
          <Chip key={index} label={keyText(key)} onRemove={() => onChange({ by: by.toSpliced(index, 1) })} />
        ))}
        {groupable.length > 0 && (
          <Menu
            class="add"
            icon="plus"
            label="Group"
            actions={Object.fromEntries(
              groupable.map(({ field }) => [
                field,
                () => onChange({ by: [...by, { kind: "member", path: parsePath(field) }] }),
              ]),
            )}
          />
        )}
      </div>
    </div>
  );
}
