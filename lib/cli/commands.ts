import type { Command } from "commander";
import { alertCommands } from "./commands/alert.js";
import { askCommands } from "./commands/ask.js";
import { cacheCommands } from "./commands/cache.js";
import { deleteCommand } from "./commands/delete.js";
import { demoCommand } from "./commands/demo.js";
import { importCommand } from "./commands/import.js";
import { indexCommands } from "./commands/indexes.js";
import { operateCommands } from "./commands/operate.js";
import { retentionCommand } from "./commands/retention.js";
import { schemaCommands } from "./commands/schema.js";
import { sendCommand } from "./commands/send.js";
import { serveCommands } from "./commands/serve.js";
import { typesCommand } from "./commands/types.js";

/** Each adds its commands to `cuboid`. They import what is heavy only when they run, so that all start quickly. */
export const commands: ((cuboid: Command) => void)[] = [
  serveCommands,
  sendCommand,
  importCommand,
  askCommands,
  alertCommands,
  demoCommand,
  operateCommands,
  schemaCommands,
  typesCommand,
  indexCommands,
  retentionCommand,
  deleteCommand,
  cacheCommands,
];
