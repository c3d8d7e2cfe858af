import type { CompareOptions, Comparison } from "../../client/query.js";
import { counted } from "../admin.js";
import { jsonLine } from "../output.js";
import { notify } from "../progress.js";
import type { RemoteOptions } from "../remote.js";
import { printTable } from "../table.js";
import { withClient } from "./client.js";
import { parseEventQuestion } from "./expression.js";
import { cellText } from "./formats.js";

export interface CompareCommandOptions extends RemoteOptions, CompareOptions {
  limit: number;
  json?: boolean;
}

const VALUES_SHOWN = 3;
const LONGEST_VALUE = 60;

export function runCompare(expression: string, options: CompareCommandOptions): Promise<void> {
  for (const text of [expression, options.baseline]) if (text !== undefined) parseEventQuestion(text);
  return withClient(options, async (client) => {
    const comparison = await client.compare(expression, { ...options, onNotice: notify });
    if (options.json) return console.log(jsonLine(comparison));
    console.log(
      `${counted(comparison.selected, "event")}, against ${comparison.baseline.toLocaleString("en-US")} in the baseline.`,
    );
    if (comparison.selected === 0 || comparison.baseline === 0 || comparison.fields.length === 0) return;
    console.log();
    printTable([["FIELD", "SCORE", "VALUE", "SELECTED", "BASELINE"], ...rowsOf(comparison, options.limit)]);
  });
}

function rowsOf({ fields, ...totals }: Comparison, limit: number): string[][] {
  const percent = (share: number) => `${(100 * share).toFixed(1)}%`;
  return fields
    .slice(0, limit)
    .flatMap(({ field, score, values }) =>
      values
        .slice(0, VALUES_SHOWN)
        .map(({ value, below, selected, baseline }, at) => [
          ...(at ? ["", ""] : [field, score.toFixed(2)]),
          below === undefined
            ? cellText(value).slice(0, LONGEST_VALUE)
            : below === null
              ? `from ${value}`
              : `${value} to ${below}`,
          percent(selected / totals.selected),
          percent(baseline / totals.baseline),
        ]),
    );
}
