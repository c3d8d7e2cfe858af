import type { Command } from "commander";
import type { Schema } from "../../schemas/schema.js";
import { readJsonFile } from "../json-file.js";
import { jsonLine } from "../output.js";
import { call, type RemoteOptions, withRemote } from "../remote.js";
import { printTable } from "../table.js";

const PATH = "/1.0/schemas";
const pathOf = (type: string): string => `${PATH}/${encodeURIComponent(type)}`;

/** `schema`, over a collector's routes. */
export function schemaCommands(cuboid: Command): void {
  const schema = cuboid
    .command("schema")
    .description("document types, name their numbered fields and check their data");
  schema.addHelpText("after", "\nExample:\n  cuboid schema set visit visit.json");
  const remote = (usage: string, summary: string): Command =>
    withRemote(schema.command(usage).description(summary), "collector");

  remote("list", "list the schemas").option("--json", "print them whole, as import takes them").action(list);
  remote("show <type>", "print a type's schema as JSON").action(async (type: string, options: RemoteOptions) => {
    console.log(jsonLine(await call(options, "GET", pathOf(type))));
  });
  remote("set <type> [file]", "set a type's schema from a file or standard input").action(
    async (type: string, file: string | undefined, options: RemoteOptions) => {
      await call(options, "PUT", pathOf(type), await readJsonFile(file));
      console.log(`saved the schema of ${type}`);
    },
  );
  remote("import [file]", "set the schemas in Goodwill's JSON, or in that of list --json").action(
    async (file: string | undefined, options: RemoteOptions) => {
      const { saved } = await call<{ saved: string[] }>(options, "POST", PATH, await readJsonFile(file));
      console.log(`saved the schemas of: ${saved.join(", ") || "no type"}`);
    },
  );
  remote("delete <type>", "delete a type's schema; its events stay").action(
    async (type: string, options: RemoteOptions) => {
      await call(options, "DELETE", pathOf(type));
      console.log(`deleted the schema of ${type}`);
    },
  );
}

async function list(options: RemoteOptions & { json?: boolean }): Promise<void> {
  const { schemas } = await call<{ schemas: Schema[] }>(options, "GET", PATH);
  if (options.json) return console.log(jsonLine({ schemas }));
  if (schemas.length === 0) return console.log("no type has a schema");
  printTable([
    ["TYPE", "FIELDS", "CHECK", "DESCRIPTION"],
    ...schemas.map(({ type, fields, check = "-", description }) => [type, fields.length, check, description]),
  ]);
}
