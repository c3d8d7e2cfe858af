import { type Command, Option } from "commander";
import { allowForcedCollection } from "../../base/garbage.js";
import { Log } from "../../base/log.js";
import { keys } from "../../server/config/keys.js";
import { boolean, type Kind } from "../../server/config/kinds.js";
import { environmentLayer, fileLayer, packageLayer, resolveConfig } from "../../server/config/load.js";
import { services } from "../../services.js";
import { VERSION } from "../../version.js";

const VARIANTS = {
  serve: { summary: "run the collector and the evaluator", servers: ["collector", "evaluator"] },
  collector: { summary: "run the collector, which takes events in", servers: ["collector"] },
  evaluator: { summary: "run the evaluator, which answers queries and serves the dashboard", servers: ["evaluator"] },
};

const PRECEDENCE = `
Each key can also be set in a --config file, or in the environment as CUBOID_HTTP_PORT and the like.
Flags win over the environment, and that over the file. "off" turns a listener off.`;

export function serveCommands(cuboid: Command): void {
  for (const [name, { summary, servers }] of Object.entries(VARIANTS)) {
    const command = cuboid.command(name).description(summary).version(VERSION);
    command.option("--config <file>", "a JSON file of settings, or Cube's config module");
    const options = Object.entries(keys).map(([key, { kind, help, default: fallback }]) => {
      const value = kind === boolean ? `[${kind.placeholder}]` : `<${kind.placeholder}>`;
      const shown = String(fallback ?? "") ? ` (default: ${(kind as Kind<unknown>).show?.(fallback) ?? fallback})` : "";
      return new Option(`--${key} ${value}`, help + shown);
    });
    for (const option of options) command.addOption(option);
    command.addHelpText(
      "after",
      `${PRECEDENCE}\n\nExample:\n  cuboid ${name} --mongo-url mongodb://127.0.0.1:27017/metrics`,
    );
    command.action((given: Record<string, string | undefined>) => {
      const flags = Object.fromEntries(options.map((option) => [option.name(), given[option.attributeName()]]));
      // On its own, the evaluator has only one HTTP port that this flag could mean.
      if (name === "evaluator") flags["evaluator-port"] ??= flags["http-port"];
      return serve(servers, given.config, flags);
    });
  }
}

async function serve(servers: string[], file: string | undefined, flags: Record<string, unknown>): Promise<void> {
  const notes: string[] = [];
  const flagLayer = { origin: "the flags", values: flags, spell: (key: string): string => `--${key}` };
  const layers = [packageLayer(), ...(file ? [fileLayer(file)] : []), environmentLayer(process.env), flagLayer];
  const config = resolveConfig(layers, (note) => notes.push(note));
  const log = new Log(config["log-level"]);
  for (const note of notes) log.warn(note);

  // Until the servers run, nothing is in flight. After that a second signal changes nothing, as npm repeats Ctrl-C.
  let onSignal = (): void => process.exit(0);
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => onSignal());
  allowForcedCollection();
  const { runServers } = await import("../../server/run.js");
  const kinds = Object.entries(services).filter(([name]) => servers.includes(name));
  const running = await runServers(Object.fromEntries(kinds), config, log);
  await new Promise<void>((resolve) => {
    onSignal = resolve;
  });
  log.info("stopping");
  await running.stop();
  log.info("stopped");
  process.exit(0);
}
