import type { Command } from "commander";
import { isTypeName } from "../../event/type-name.js";
import type { TypeReport } from "../../mongo/type-report.js";
import { typePath } from "../admin.js";
import { call, type RemoteOptions, withRemote } from "../remote.js";
import { formatBytes } from "../table.js";

export function cacheCommands(cuboid: Command): void {
  const cache = cuboid
    .command("cache")
    .description("clear the cached columns and results, or set their size")
    .addHelpText("after", "\nExamples:\n  cuboid cache clear request\n  cuboid cache size request 4GiB");

  withRemote(cache.command("clear [type]"), "evaluator")
    .description("clear the caches of a type, or of all; do this after writing to MongoDB directly")
    .action(async (only: string | undefined, options: RemoteOptions) => {
      const all = async () => (await call<TypeReport[]>(options, "GET", "/1.0/admin/types")).map(({ type }) => type);
      for (const type of only === undefined ? (await all()).filter(isTypeName) : [only]) {
        const { removed } = await call<{ removed: number }>(options, "DELETE", typePath(type, "/cache"));
        console.log(`Cleared the caches of ${type} (entries: ${removed}).`);
      }
    });

  withRemote(cache.command("size <type> [size]"), "evaluator")
    .description('show or set the most that a type\'s caches hold, such as 4GiB, or "default"')
    .action(async (type: string, size: string | undefined, options: RemoteOptions) => {
      if (size !== undefined) await call(options, "PUT", typePath(type, "/cache", { size }));
      const { cacheBytes, cacheLimit } = await call<TypeReport>(options, "GET", typePath(type));
      console.log(`The caches of ${type} hold ${formatBytes(cacheBytes)} of at most ${formatBytes(cacheLimit)}.`);
    });
}
