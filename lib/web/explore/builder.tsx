import type { VNode } from "preact";
import { type Field, fieldsOf, measuresIn, useFields } from "../api/catalog.js";
import {
  type Key,
  keyText,
  type Member,
  type Metric,
  metricText,
  metricTextWith,
  parsePath,
  REDUCER_NAMES,
  type ReducerName,
  type Reduction,
  reductionsOf,
  type Value,
  valueText,
} from "../expression/language.js";
import { isAdditive, ONE, rewritten, withKey } from "../expression/rewrite.js";
import { plainOptions, Select } from "../parts/choices.js";
import { Menu } from "../parts/popover.js";
import { Chip, Filters } from "./filters.js";

const RANKS = ["50", "75", "90", "95", "99", "99.9"];
const DEFAULT_RANK = 95;
type Form = "" | "rate" | "cumulative";
const FORMS: [Form, string][] = [
  ["", "per step"],
  ["rate", "per second"],
  ["cumulative", "as a running total"],
];

export const memberFor = (field: string): Member => ({ kind: "member", path: parsePath(field) });
const valueFor = (field?: string): Value => (field ? memberFor(field) : ONE);
const takesAnyKind = (reducer: string): boolean => reducer === "count" || reducer === "distinct";
const fieldsFor = (reducer: string, fields: Field[]): string[] =>
  takesAnyKind(reducer) ? fields.map(({ field }) => field) : measuresIn(fields);

interface Props {
  metric: Metric;
  types: string[];
  onChange(text: string): void;
}

/** A row of controls for each reducer of a metric, and then those for all of it. */
export function Builder({ metric, types, onChange }: Props): VNode {
  const reductions = reductionsOf(metric);
  const form = metric.kind === "rate" || metric.kind === "cumulative" ? metric.kind : "";
  const bare = metric.kind === "rate" || metric.kind === "cumulative" ? metric.operand : metric;
  const forAll = (
    <>
      <Groups metric={metric} types={types} onChange={onChange} />
      {(form || (bare.kind === "reduction" && isAdditive(bare))) && (
        <Select<Form>
          name="Show as"
          value={form}
          options={FORMS}
          onChange={(kind) => onChange(metricText(kind ? { kind, operand: bare } : bare))}
        />
      )}
    </>
  );
  return (
    <>
      {reductions.map((leaf, index) => (
        <div key={index} class="builder">
          <ReductionControls
            reduction={leaf}
            types={types}
            onChange={(changes) => onChange(metricTextWith(metric, leaf, { ...leaf, ...changes }))}
          />
          {reductions.length === 1 && forAll}
        </div>
      ))}
      {reductions.length > 1 && <div class="builder">{forAll}</div>}
    </>
  );
}

/** A group applies to every reducer, or a ratio would set one group's part against everyone's whole. */
function Groups({ metric, types, onChange }: Props): VNode {
  const reductions = reductionsOf(metric);
  const fields = useFields(types.find((known) => known === reductions[0].type));
  const keys = [...new Set(reductions.flatMap(({ by }) => by.map(keyText)))];
  const regroup = (change: (by: Key[]) => Key[]): void =>
    onChange(rewritten(metricText(metric), ({ by }) => ({ by: change(by) })));
  const offered = fields
    .flatMap(({ field, kinds }) => (kinds.object ? [] : kinds.array ? `${field}[*]` : field))
    .filter((field) => !keys.includes(field));
  return (
    <div class="row">
      {keys.length > 0 && <span class="muted">by</span>}
      {keys.map((name) => (
        <Chip key={name} label={name} onRemove={() => regroup((by) => by.filter((key) => keyText(key) !== name))} />
      ))}
      {offered.length > 0 && (
        <Menu
          class="add"
          icon="plus"
          label="Group"
          actions={Object.fromEntries(
            offered.map((field) => [field, () => regroup((by) => withKey(by, memberFor(field)))]),
          )}
        />
      )}
    </div>
  );
}

interface ControlsProps {
  reduction: Reduction;
  types: string[];
  onChange(changes: Partial<Reduction>): void;
}

function ReductionControls({ reduction, types, onChange }: ControlsProps): VNode {
  const { type, reducer, rank = DEFAULT_RANK, value, filters } = reduction;
  const fields = useFields(types.find((known) => known === type));

  const setReducer = async (name: string): Promise<void> => {
    // The choice may come before the fields have.
    const all = fields.length ? fields : await fieldsOf(type).catch(() => []);
    const present = all.find(({ field }) => field === valueText(value));
    const fits = value.kind !== "constant" && (takesAnyKind(name) || !present || present.kinds.number);
    const next = name === "count" ? ONE : fits ? value : valueFor(fieldsFor(name, all)[0]);
    onChange({ reducer: name as ReducerName, rank, value: next });
  };

  return (
    <>
      <div class="row" aria-busy={fields.length === 0}>
        <Select
          name="Type"
          value={type}
          options={plainOptions(types)}
          onChange={(name) => onChange({ type: name, reducer: "count", value: ONE, filters: [], by: [] })}
        />
        <Select name="Reducer" value={reducer} options={plainOptions([...REDUCER_NAMES])} onChange={setReducer} />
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
          options={[["", "events"], ...plainOptions(fieldsFor(reducer, fields))]}
          onChange={(field) => onChange({ value: valueFor(field) })}
        />
      </div>
      <div class="row">
        {filters.length > 0 && <span class="muted">where</span>}
        <Filters filters={filters} fields={fields} onChange={(changed) => onChange({ filters: changed })} />
      </div>
    </>
  );
}
