import type { Command } from "commander";
import type { IndexReport } from "../../mongo/type-report.js";
import { indexedField, typePath } from "../admin.js";
import { call, type RemoteOptions, withRemote } from "../remote.js";
import { formatBytes, printTable } from "../table.js";

export function indexCommands(cuboid: Command): void {
  const index = cuboid
    .command("index")
    .description("add, list and drop indexes, which speed up filters that few events pass")
    .addHelpText("after", "\nExample:\n  cuboid index add request path");

  withRemote(index.command("add <type> <field>"), "evaluator")
    .description("index a field together with the time, and wait until the index is built")
    .action(async (type: string, field: string, options: RemoteOptions) => {
      const { created } = await call<{ created: boolean }>(options, "PUT", typePath(type, "/indexes", { field }));
      console.log(created ? `Indexed ${field} of ${type}.` : `${type} already has an index on ${field}.`);
    });

  withRemote(index.command("list <type> [field]"), "evaluator")
    .description("list a type's indexes, or those on one field")
    .action(async (type: string, field: string | undefined, options: RemoteOptions) => {
      const indexes = await call<IndexReport[]>(options, "GET", typePath(type, "/indexes"));
      const shown = indexes.filter((each) => field === undefined || indexedField(each) === field);
      const rows = shown.map((each) => [indexedField(each) ?? "-", JSON.stringify(each.key), formatBytes(each.bytes)]);
      printTable([["FIELD", "KEY", "SIZE"], ...rows]);
    });

  withRemote(index.command("drop <type> <field>"), "evaluator")
    .description("drop the indexes that start with a field")
    .action(async (type: string, field: string, options: RemoteOptions) => {
      const { dropped } = await call<{ dropped: string[] }>(options, "DELETE", typePath(type, "/indexes", { field }));
      console.log(`Dropped ${dropped.join(", ")}.`);
    });
}
