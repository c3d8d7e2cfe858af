// What filters, values and groups see of a block's columns.
import type { Json } from "../../json/value.js";
import { calculate } from "../arithmetic.js";
import { valueIn } from "../filters/cell.js";
import { isPlain, keyOf } from "../filters/compare.js";
import { judge, judgeNumbers, type PatternMatcher } from "../filters/conditions.js";
import type { Mask } from "../filters/mask.js";
import { type Condition, type Path, pathText, type Value } from "../language/syntax.js";
import { type Block, type Codes, type Column, NUMBER, widened } from "./column.js";

const columnAt = (block: Block, path: Path) => block.columns.get(pathText(path)) as Column;

export async function rowsPassing(block: Block, condition: Condition, match: PatternMatcher): Promise<Mask> {
  const { numbers, codes, dictionary } = columnAt(block, condition.path);
  if (!codes && condition.operator === "exists" && condition.operand) return undefined;
  const mask = new Uint8Array(block.times.length);
  judgeNumbers(condition, numbers, mask);
  if (codes) overrule(mask, codes, await judge(condition, dictionary, match));
  return mask;
}

function overrule(mask: Uint8Array, codes: Codes, verdicts: Uint8Array): void {
  for (let row = 0; row < mask.length; row++) if (codes[row] !== NUMBER) mask[row] = verdicts[codes[row]];
}

const strictly = (value: Json | undefined) =>
  typeof value === "number" || typeof value === "bigint" ? Number(value) : NaN;
const coerced = (value: Json | undefined) => (typeof value === "object" && value !== null ? NaN : Number(value));

/** Each row's worth, or NaN. A member alone must be a number, while arithmetic converts as JavaScript does. */
export function valuesOf(block: Block, value: Value): Float64Array {
  const read = (path: Path, convert: typeof strictly): Float64Array => {
    const { numbers, codes, dictionary } = columnAt(block, path);
    if (!codes) return convert === strictly ? widened(numbers) : new Float64Array(numbers);
    const converted = dictionary.map((cell) => convert(valueIn(cell, path)));
    const values = new Float64Array(codes.length);
    for (let row = 0; row < codes.length; row++)
      values[row] = codes[row] === NUMBER ? numbers[row] : converted[codes[row]];
    return values;
  };
  if (value.kind === "member") return read(value.path, strictly);
  return calculate(value, block.times.length, ({ path }) => read(path, coerced));
}

/** JSON holds no line break, so one can stand between the values of a group's key. */
export const KEY_SEPARATOR = "\n";

/** Rows with the same code have the same key. */
interface Keyed {
  codes: Codes;
  keyOf(code: number): string;
}

export function groupsOf(block: Block, by: readonly Path[]): Keyed | undefined {
  return by.length ? by.map((path) => keyed(columnAt(block, path), path)).reduce(paired) : undefined;
}

function keyed({ numbers, codes, dictionary }: Column, path: Path): Keyed {
  const cells = numbers.length ? [...dictionary] : dictionary;
  const keys: string[] = new Array(cells.length);
  const key = (code: number) => (keys[code] ??= keyOf(valueIn(cells[code], path) ?? null));
  if (numbers.length === 0) return { codes: codes ?? new Uint8Array(), keyOf: key };
  const all = codes ? new Uint32Array(codes) : new Uint32Array(numbers.length);
  const known = new Map<number, number>();
  for (let row = 0; row < all.length; row++) {
    if (all[row] !== NUMBER) continue;
    const code = known.get(numbers[row]);
    all[row] = code ?? cells.push(numbers[row]) - 1;
    if (code === undefined) known.set(numbers[row], all[row]);
  }
  return { codes: all, keyOf: key };
}

function paired(first: Keyed, second: Keyed): Keyed {
  const codes = new Uint32Array(first.codes.length);
  const known: Map<number, number>[] = [];
  // For each code, a row that has it.
  const examples: number[] = [];
  for (let row = 0; row < codes.length; row++) {
    known[first.codes[row]] ??= new Map();
    const seconds = known[first.codes[row]];
    const code = seconds.get(second.codes[row]);
    codes[row] = code ?? examples.push(row) - 1;
    if (code === undefined) seconds.set(second.codes[row], codes[row]);
  }
  const keys: string[] = new Array(examples.length);
  const key = (row: number) => first.keyOf(first.codes[row]) + KEY_SEPARATOR + second.keyOf(second.codes[row]);
  return { codes, keyOf: (code) => (keys[code] ??= key(examples[code])) };
}

/** For `distinct`: what each row's member is told apart by, or nothing where it has none. */
export function identitiesOf(block: Block, path: Path): (row: number) => number | string | undefined {
  const { numbers, codes, dictionary } = columnAt(block, path);
  const identity = (value: Json | undefined) =>
    value === undefined || (typeof value === "number" && isPlain(value)) ? value : keyOf(value);
  const entries = dictionary.map((cell) => identity(valueIn(cell, path)));
  return (row) => (!codes || codes[row] === NUMBER ? identity(numbers[row]) : entries[codes[row]]);
}
