import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { messageOf } from "../base/errors.js";
import { parseJson } from "../json/json.js";
import { decodeText } from "../json/text.js";
import type { Json } from "../json/value.js";
import { CommandError } from "./exit.js";

export async function readJsonFile(file = "-"): Promise<Json> {
  try {
    return parseJson(decodeText(await (file === "-" ? buffer(process.stdin) : readFile(file))));
  } catch (error) {
    throw new CommandError(`can't read ${file === "-" ? "standard input" : file}: ${messageOf(error)}`);
  }
}
