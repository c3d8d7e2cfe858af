import { isObject, type Json, type JsonObject } from "../../../json/value.js";
import { fieldOf, isSameName, listed, OTHER_TIME_NAMES } from "../names.js";
import type { ReadOptions } from "../options.js";
import { type Entry, InputFault, type Notice, peek, type Records, through, upTo } from "../records.js";
import { JsonSplitter, jsonEntries } from "./entries.js";
import { withoutWrappers } from "./extended.js";

/** White space, comments and the fence of a Markdown block. */
export const PREAMBLE = /^(?:\s|\/\/.*|```.*)+/;
const HEAD_LENGTH = 2 ** 20;
const LONGEST_KEY = 1000;
const DEEPEST = 1000;

/** The records of JSON, also where an object wraps them, as in an API's answer or GeoJSON. */
export async function jsonRecords(text: AsyncIterable<string>, options: ReadOptions, notice: Notice): Promise<Records> {
  const [splitter, isLong] = [new JsonSplitter(), upTo(HEAD_LENGTH)];
  let values = 0;
  const [head, all] = await peek(text, (piece) => {
    values += splitter.write(piece).length;
    return values > 1 || isLong(piece);
  });
  const path =
    options.records ??
    pathToRecords(head.join("").slice(0, HEAD_LENGTH).replace(PREAMBLE, ""), values < 2, options, notice);
  const wantsProperties = !options.time?.[0].startsWith("properties.");
  const revive = (value: Json, source: string): Json => {
    if (!isObject(value)) return value;
    if (value.type === "Feature" && isObject(value.properties) && wantsProperties && !("time" in value))
      return propertiesOf(value, options);
    // An export of ours comes back exactly, whatever its data looks like.
    const isOurs = typeof value.time === "string" && "data" in value && !("_id" in value);
    return isOurs || !source.includes('"$') ? value : withoutWrappers(value);
  };
  if (path === undefined || path === ".") return { format: "JSON", pieces: jsonEntries(all, revive) };

  const unwrapper = new Unwrapper(path);
  const unwrapped = through(all, (piece) => {
    const kept = unwrapper.write(piece ?? "");
    const paths = [...unwrapper.arrays];
    if (!options.records && paths.length > 1)
      throw new InputFault(`the records could be those of ${listed(paths)}; name their array with --records`);
    if (piece === undefined && !unwrapper.found)
      throw new InputFault(`--records names no array; those of objects are ${listed(paths)}`);
    if (piece === undefined && unwrapper.isOpen) throw new InputFault("the JSON is not closed; is the file cut short?");
    return kept;
  });
  return { format: `JSON, from ${listed([path])}`, pieces: jsonEntries(unwrapped, revive) };
}

function propertiesOf({ id, properties, geometry }: JsonObject, options: ReadOptions): JsonObject {
  const record = properties as JsonObject;
  if (options.id === "id" && id !== undefined) record.id ??= id;
  if (geometry) record.geometry ??= geometry;
  return record;
}

/** An object is a wrapper, and no record, if it has an array of objects and no time of its own. */
function pathToRecords(head: string, isAlone: boolean, { time }: ReadOptions, notice: Notice): string | undefined {
  if (head[0] !== "{") return undefined;
  const outline = new Unwrapper();
  outline.write(head, true);
  const [path] = outline.arrays;
  if (path === undefined) return undefined;
  const has = (names: readonly string[]) => names.some((name) => outline.keys.some((key) => isSameName(key, name)));
  if (outline.keys.includes("features") && outline.arrays.has("features") && isAlone) return "features";
  const [own, inner] = [head, new Unwrapper(path).write(head)].map((text) => new JsonSplitter().write(text)[0]);
  const hasTime = (entry: Entry | undefined, names: readonly string[]): boolean =>
    names.some((name) => entry && entry.fault === undefined && fieldOf(entry.value, name) !== undefined);
  const seemsOne = isAlone && hasTime(inner, time ?? ["time", ...OTHER_TIME_NAMES]);
  if (has(time ?? ["time", "t"]) || hasTime(own, time ?? ["properties"])) {
    if (seemsOne && !has(["data"])) notice(1, `this is one record; --records ${listed([path])} takes those in it`);
    return undefined;
  }
  return !time && has(OTHER_TIME_NAMES) && !seemsOne ? undefined : path;
}

/** Follows the structure of JSON as it streams by, and lets through only the arrays at one path, and line breaks. */
class Unwrapper {
  /** The paths of the arrays that begin with an object, and are in no other array. */
  readonly arrays = new Set<string>();
  /** Of the outermost objects. */
  readonly keys: string[] = [];
  found = false;
  /** The latest key of each open object. */
  private readonly path: string[] = [];
  /** How many brackets are open, from the outermost array on. */
  private depth = 0;
  private keeps = false;
  private string = "";
  private state: "plain" | "string" | "escape" | "array" = "plain";

  constructor(private readonly wanted?: string) {}

  get isOpen(): boolean {
    return this.path.length > 0;
  }

  write(text: string, stopsAfterOne = false): string {
    const { path } = this;
    let kept = "";
    let from = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (character <= " " && this.state !== "string") {
        if (!this.keeps && (character === "\n" || character === "\r")) kept += character;
      } else if (this.state === "escape") this.state = "string";
      else if (this.state === "string") {
        if (character === '"') this.state = "plain";
        else if (character === "\\") this.state = "escape";
        else if (!this.depth && this.string.length < LONGEST_KEY) this.string += character;
      } else {
        if (this.state === "array" && character === "{" && this.arrays.size < DEEPEST) this.arrays.add(path.join("."));
        this.state = character === '"' ? "string" : "plain";
        if (character === '"') this.string = "";
        else if (this.depth) {
          if (character === "[" || character === "{") this.depth++;
          else if ((character === "]" || character === "}") && --this.depth === 0 && this.keeps) {
            kept += text.slice(from, at + 1);
            this.keeps = false;
          }
        } else if (character === "[") {
          this.depth = 1;
          this.state = "array";
          this.keeps = path.join(".") === this.wanted;
          this.found ||= this.keeps;
          from = at;
        } else if (character === "{" && path.push("") > DEEPEST) throw new InputFault("the JSON is nested too deeply");
        else if (character === "}" && path.pop() !== undefined && !path.length && stopsAfterOne) break;
        else if (character === ":" && path.length) {
          path[path.length - 1] = this.string;
          if (path.length === 1 && stopsAfterOne) this.keys.push(this.string);
        }
      }
    }
    return this.keeps ? kept + text.slice(from) : kept;
  }
}
