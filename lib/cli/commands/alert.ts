import type { Command } from "commander";
import { stringifyJson } from "../../json/json.js";
import { isObject, type JsonObject } from "../../json/value.js";
import { CommandError } from "../exit.js";
import { readJsonFile } from "../json-file.js";
import { jsonLine } from "../output.js";
import { call, parseMilliseconds, type RemoteOptions, withRemote } from "../remote.js";
import { printTable } from "../table.js";

interface Alert {
  id: string;
  name: string;
  revision: number;
  state: string;
  reason?: string;
  "muted-until"?: string;
  counts: Record<string, number>;
  targets: { name: string; waiting: number; refused: number; error: string | null }[];
}

type Options = RemoteOptions & { json?: boolean };

const PATH = "/1.0/alerts";
const pathOf = (id: string): string => `${PATH}/${encodeURIComponent(id)}`;
const read = (id: string, options: Options): Promise<Alert> => call<Alert>(options, "GET", `${pathOf(id)}?limit=1`);

export function alertCommands(cuboid: Command): void {
  const alert = cuboid.command("alert").description("be told when a number crosses a line, or the events stop");
  alert.addHelpText(
    "after",
    "\nExample:\n  cuboid alert preview errors.json --start -7d\n  cuboid alert save errors errors.json",
  );
  const remote = (usage: string, summary: string): Command =>
    withRemote(alert.command(usage).description(summary), "evaluator");

  remote("list", "list the rules, with their states").option("--json", "print JSON").action(list);
  remote("show <id>", "print a rule and its groups as JSON").action(async (id: string, options: Options) => {
    console.log(jsonLine(await call(options, "GET", pathOf(id))));
  });
  remote("save <id> [file]", "save a rule from a file or standard input").action(save);
  remote("remove <id>", "remove a rule; what it has firing is resolved").action(
    async (id: string, options: Options) => {
      await call(options, "DELETE", `${pathOf(id)}?revision=${(await read(id, options)).revision}`);
      console.log(`removed the alert ${id}`);
    },
  );
  remote("mute <id>", "hold a rule's notices back")
    .argument("<duration>", "such as 2h; 0 ends the mute", parseMilliseconds)
    .action(async (id: string, ms: number, options: Options) => {
      const until = ms ? new Date(Date.now() + ms).toISOString() : null;
      await call(options, "PUT", pathOf(id), { ...(await read(id, options)), "muted-until": until });
      console.log(until ? `muted ${id} until ${until}` : `${id} is no longer muted`);
    });
  remote("preview [file]", "show when the rule in a file would have fired")
    .option("--start <time>", "from when", "-1d")
    .option("--stop <time>", "until when", "now")
    .option("--json", "print JSON")
    .action(preview);
  remote("test <id>", "send a test notice to a rule's targets").action(test);
}

async function readRule(file: string | undefined): Promise<JsonObject> {
  const rule = await readJsonFile(file);
  if (isObject(rule)) return rule;
  throw new CommandError("a rule is one JSON object");
}

async function list(options: Options): Promise<void> {
  const alerts = await call<Alert[]>(options, "GET", options.json ? PATH : `${PATH}?limit=1`);
  if (options.json) return console.log(jsonLine(alerts));
  if (alerts.length === 0) return console.log("there is no alert rule");
  const rowOf = ({ id, name, state, reason, counts, targets, "muted-until": until = "" }: Alert): string[] => [
    id,
    name,
    state + (Date.parse(until) > Date.now() ? `, muted until ${until}` : ""),
    reason ??
      Object.entries(counts)
        .map(([own, count]) => `${count} ${own}`)
        .join(", "),
    targets
      .map(({ name, waiting, refused, error }) =>
        error ? `${name} (${waiting} waiting, ${refused} refused: ${error})` : name,
      )
      .join(", "),
  ];
  printTable([["ID", "NAME", "STATE", "GROUPS", "TARGETS"], ...alerts.map(rowOf)]);
}

/** A file that names no revision replaces whichever is stored. */
async function save(id: string, file: string | undefined, options: Options): Promise<void> {
  const rule = await readRule(file);
  const { revision = 0 } = await call<Partial<Alert>>(options, "GET", `${pathOf(id)}?limit=1`, undefined, [404]);
  await call(options, "PUT", pathOf(id), { revision, ...rule });
  console.log(`saved the alert ${id}`);
}

async function preview(file: string | undefined, options: Options & { start: string; stop: string }): Promise<void> {
  const body = { ...(await readRule(file)), start: options.start, stop: options.stop };
  const firings = await call<{ group: object; start: string; stop: string | null }[]>(
    options,
    "POST",
    `${PATH}/preview`,
    body,
  );
  if (options.json) return console.log(jsonLine(firings));
  if (firings.length === 0) return console.log("it would not have fired");
  printTable([
    ["START", "STOP", "GROUP"],
    ...firings.map(({ group, start, stop }) => [start, stop ?? "still firing", stringifyJson(group)]),
  ]);
}

async function test(id: string, options: Options): Promise<void> {
  const results = await call<{ name: string; error: string | null }[]>(options, "POST", `${pathOf(id)}/test`);
  if (results.length === 0) throw new CommandError(`${id} notifies no target`);
  printTable(results.map(({ name, error }) => [name, error ?? "delivered"]));
  if (results.some(({ error }) => error)) throw new CommandError("not every target took the notice");
}
