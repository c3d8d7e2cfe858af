// A variable is a field. Its value is in the URL as JSON, and limits each chart whose type has that field.
import type { VNode } from "preact";
import type { Board } from "../api/boards.js";
import { type Field, fieldsOf, spanFor } from "../api/catalog.js";
import { jsonText, plainText } from "../api/json.js";
import { type Loaded, useLoad } from "../api/use-load.js";
import { askerFor } from "../charts/frame.js";
import { type ChartSpec, metricsOf, withExpressions } from "../charts/spec.js";
import { jsonIn } from "../explore/address.js";
import { parsePath } from "../expression/language.js";
import { equalTo, isLiteral, reductionsIn, rewritten } from "../expression/rewrite.js";
import { Select } from "../parts/choices.js";
import { Icon } from "../parts/icon.js";
import { Menu } from "../parts/popover.js";
import { change, place } from "../place.js";
import { isLive } from "../time/range.js";

/** The fields of each type on a board. */
export type Catalog = Map<string, Field[]>;

const MOST_VALUES = 1000;
const MOST_VARIABLES = 10;
const REFRESH_MS = 30_000;

const parameterOf = (field: string): string => `var.${field}`;

/** What isn't JSON is text, so that a link can say var.host=web1. */
function chosenValue(field: string) {
  const text = place.value.given[parameterOf(field)];
  const value = jsonIn(text);
  return isLiteral(value) ? value : text;
}

const typesOf = (chart: ChartSpec): string[] =>
  metricsOf(chart).flatMap(({ expression }) => reductionsIn(expression).map(({ type }) => type));

const has = (catalog: Catalog, type: string, field: string): boolean =>
  Boolean(catalog.get(type)?.some((one) => one.field === field));

export const chosenIn = ({ variables = [] }: Board): string[] =>
  variables.filter((field) => chosenValue(field) !== undefined);

export function useCatalog({ charts }: Board): Loaded<Catalog> {
  const types = [...new Set(charts.flatMap(typesOf))].sort();
  const entryOf = async (type: string) => [type, await fieldsOf(type)] as const;
  return useLoad(async () => new Map(await Promise.all(types.map(entryOf))), [types.join()]);
}

/** A chart under the chosen values, and a note on those that can't apply to it. */
export function limited(chart: ChartSpec, fields: string[], catalog: Catalog): { spec: ChartSpec; note?: string } {
  if (fields.length === 0) return { spec: chart };
  const filtersOf = (type: string) =>
    fields.flatMap((field) => (has(catalog, type, field) ? equalTo(parsePath(field), chosenValue(field)) : []));
  const spec = withExpressions(chart, (text) =>
    rewritten(text, ({ type, filters }) => ({ filters: [...filters, ...filtersOf(type)] })),
  );
  const lacks = [...new Set(typesOf(chart))].flatMap((type) =>
    fields.flatMap((field) => (has(catalog, type, field) ? [] : `${type} has no ${field}`)),
  );
  return { spec, note: lacks.length ? `Not filtered: ${lacks.join(", ")}` : undefined };
}

interface Props {
  variables: string[];
  catalog: Catalog;
  range: string;
  onChange(variables: string[]): void;
}

export function Variables({ variables, catalog, range, onChange }: Props): VNode {
  const fields = [...catalog.values()]
    .flat()
    .flatMap(({ field, kinds }) => (kinds.object || variables.includes(field) ? [] : field));
  return (
    <div class="row">
      {variables.map((field) => (
        <span key={field} class="variable">
          <span class="muted" title={field}>
            {field}
          </span>
          <ValueChoice
            field={field}
            types={[...catalog.keys()].filter((type) => has(catalog, type, field))}
            range={range}
          />
          <button
            type="button"
            class="quiet"
            aria-label={`Remove the variable ${field}`}
            onClick={() => onChange(variables.filter((other) => other !== field))}
          >
            <Icon name="close" />
          </button>
        </span>
      ))}
      {fields.length > 0 && variables.length < MOST_VARIABLES && (
        <Menu
          class="add"
          icon="plus"
          label="Variable"
          actions={Object.fromEntries(fields.sort().map((field) => [field, () => onChange([...variables, field])]))}
        />
      )}
    </div>
  );
}

function ValueChoice({ field, types, range }: { field: string; types: string[]; range: string }): VNode {
  const { data: found = [] } = useLoad(
    async (signal) => {
      const ask = askerFor(await spanFor(range, types), signal);
      const answers = await Promise.all(types.map((type) => ask(`count(${type}).by(${field})`, { top: MOST_VALUES })));
      return answers.flatMap(({ series }) => [...series.values()].map(({ group }) => group?.[field]));
    },
    [field, types.join(), range],
    isLive(range) ? REFRESH_MS : undefined,
  );
  const value = chosenValue(field);
  const values = new Map([value, ...found].filter(isLiteral).map((one) => [jsonText(one), one]));
  // Text that looks like another value keeps its quotes.
  const options = [...values]
    .sort(
      ([, a], [, b]) =>
        plainText(a).localeCompare(plainText(b), "en", { numeric: true }) || (typeof a).localeCompare(typeof b),
    )
    .map(([json, one]): [string, string] => [json, values.has(plainText(one)) ? json : plainText(one)]);
  return (
    <Select
      name={field}
      value={value === undefined ? "" : jsonText(value)}
      options={[["", "All"], ...options]}
      onChange={(json) => change({ [parameterOf(field)]: json })}
    />
  );
}
