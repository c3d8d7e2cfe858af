import { Command } from "commander";
import { codeOf, InputError, SetupError } from "../base/errors.js";
import { printable, withoutCredentials } from "../base/log.js";
import { VERSION } from "../version.js";
import { commands } from "./commands.js";
import { CommandError, EXIT } from "./exit.js";

/** Runs `cuboid`, or one of its commands as a program of its own. */
export async function main(only?: string): Promise<void> {
  process.stdout.on("error", (error) => {
    // A command ends when its reader, such as `head`, has gone. A server, which handles SIGTERM, goes on.
    if (codeOf(error) === "EPIPE" && process.listenerCount("SIGTERM") === 0) process.exit(EXIT.ok);
  });
  const cuboid = new Command("cuboid")
    .description("An event and metrics store on MongoDB.")
    .enablePositionalOptions()
    .version(VERSION)
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? EXIT.ok : EXIT.usage));
  for (const define of commands) define(cuboid);

  try {
    await cuboid.parseAsync([...(only ? [only] : []), ...process.argv.slice(2)], { from: "user" });
  } catch (error) {
    if (!(error instanceof CommandError || error instanceof SetupError || error instanceof InputError)) throw error;
    const status = error instanceof CommandError ? error.exitCode : EXIT.failed;
    process.stderr.write(`cuboid: ${printable(withoutCredentials(error.message))}\n`, () => process.exit(status));
  }
}
