import type { VNode } from "preact";
import { useId, useState } from "preact/hooks";
import type { Field } from "../api/catalog.js";
import { jsonText } from "../api/json.js";
import { attempt, type Filter, filterText, literalText, parseEvents, pathText } from "../expression/language.js";
import { plainOptions, Select } from "../parts/choices.js";
import { Form } from "../parts/form.js";
import { Icon } from "../parts/icon.js";
import { Popover } from "../parts/popover.js";

const SIGNS = {
  eq: "=",
  ne: "≠",
  gt: ">",
  ge: "≥",
  lt: "<",
  le: "≤",
  contains: "contains",
  re: "matches",
  exists: "exists",
  missing: "is missing",
};
type Test = keyof typeof SIGNS;

export function Chip({ label, onRemove }: { label: string; onRemove(): void }): VNode {
  return (
    <span class="chip">
      <span title={label}>{label}</span>
      <button type="button" aria-label={`Remove ${label}`} onClick={onRemove}>
        <Icon name="close" />
      </button>
    </span>
  );
}

function labelOf(filter: Filter): string {
  if (!("path" in filter)) return filterText(filter);
  const field = pathText(filter.path) || "any text";
  if (filter.operator === "exists") return `${field} ${filter.operand ? SIGNS.exists : SIGNS.missing}`;
  return `${field} ${{ ...SIGNS, in: "in", nin: "not in" }[filter.operator]} ${literalText(filter.operand)}`;
}

export function Filters({
  filters,
  fields,
  onChange,
}: {
  filters: Filter[];
  fields: Field[];
  onChange(filters: Filter[]): void;
}): VNode {
  return (
    <>
      {filters.map((filter, index) => (
        <Chip key={index} label={labelOf(filter)} onRemove={() => onChange(filters.toSpliced(index, 1))} />
      ))}
      {fields.length > 0 && (
        <Popover class="add" icon="plus" label="Filter">
          {(close) => (
            <NewFilter
              fields={fields}
              onAdd={(filter) => {
                close();
                onChange([...filters, filter]);
              }}
            />
          )}
        </Popover>
      )}
    </>
  );
}

/** What was typed is text, unless it is one literal and the field holds more than text. Quotes always make text. */
function filterOf({ field, kinds }: Field, test: Test, typed: string): Filter {
  const parsed = (filter: string) => attempt(parseEvents, `any.${filter}`).tree?.filters ?? [];
  if (test === "exists" || test === "missing") return parsed(`exists(${field}, ${test === "exists"})`)[0];
  const takesText = test === "re" || test === "contains";
  const holdsText = takesText || Object.keys(kinds).join() === "string";
  const asLiteral =
    !holdsText || (!takesText && /^(".*"|null)$/.test(typed)) ? parsed(`${test}(${field}, ${typed})`) : [];
  return asLiteral.length === 1 ? asLiteral[0] : parsed(`${test}(${field}, ${JSON.stringify(typed)})`)[0];
}

function NewFilter({ fields, onAdd }: { fields: Field[]; onAdd(filter: Filter): void }): VNode {
  const listId = useId();
  const [name, setName] = useState(fields[0].field);
  const [test, setTest] = useState<Test>("eq");
  const field = fields.find((known) => known.field === name) ?? fields[0];
  // Text that would read as another literal is offered in quotes.
  const offered = field.values.map(({ value }) =>
    typeof value === "string" && !/^([-\d."'[]|true$|false$|null$|$)/.test(value) ? value : jsonText(value),
  );
  return (
    <Form action="Add filter" onSubmit={(given) => onAdd(filterOf(field, test, given("value")))}>
      <div class="row">
        <Select
          name="Filter field"
          value={name}
          options={plainOptions(fields.map((known) => known.field))}
          onChange={setName}
        />
        <Select<Test>
          name="Filter test"
          value={test}
          options={Object.entries(SIGNS) as [Test, string][]}
          onChange={setTest}
        />
      </div>
      {test !== "exists" && test !== "missing" && (
        <input name="value" aria-label="Filter value" placeholder="Value" list={listId} autocomplete="off" />
      )}
      <datalist id={listId}>
        {offered.map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
    </Form>
  );
}
