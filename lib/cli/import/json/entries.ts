import { InputError } from "../../../base/errors.js";
import { parseJson } from "../../../json/json.js";
import { JsonError } from "../../../json/scanner.js";
import type { Json } from "../../../json/value.js";
import { type Entry, InputFault, through } from "../records.js";

const [LF, CR, SPACE, QUOTE, BACKSLASH, COMMA, COLON, SLASH, BACKTICK] = Buffer.from('\n\r "\\,:/`');
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from("{}[]");
const BYTE_ORDER_MARK = 0xfeff;
const LONGEST_RECORD = 2 ** 27;
const DEEPEST = 1000;
const HINTS = [
  [/NaN|Infinity/, "; JSON has no NaN or Infinity, so write null"],
  [/property name/, "; look for a comma before a closing brace, or a name without double quotes"],
] as const;

/** The records of JSON arrays, JSON Lines or values back to back: those that each piece of text completes. */
export function jsonEntries(text: AsyncIterable<string>, revive?: Revive): AsyncGenerator<Entry[]> {
  const splitter = new JsonSplitter(revive);
  return through(text, (piece) => (piece === undefined ? splitter.end() : splitter.write(piece)));
}

/** Gives the record for a value and its text. */
type Revive = (value: Json, text: string) => Json;

/** Finds where records end, and leaves their syntax to the parser. After a line that was cut short it finds the next. */
export class JsonSplitter {
  private state: "between" | "comment" | "value" | "string" | "escape" = "between";
  private line = 1;
  private previous = LF;
  /** The last character of the record that is not white space. */
  private mark = 0;
  private depth = 0;
  private held = "";
  private recordLine = 0;
  private arrayLine?: number;
  private lastWasOneLine = false;

  constructor(private readonly revive: Revive = (value) => value) {}

  write(text: string): Entry[] {
    const entries: Entry[] = [];
    let start = 0;
    const finish = (end: number): void => void entries.push(this.finish(text.slice(start, end)));
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      const endsLine = code === LF || code === CR;
      if (this.state === "string" || this.state === "escape") {
        if (endsLine) finish(at);
        else if (this.state === "escape") this.state = "string";
        else if (code === BACKSLASH) this.state = "escape";
        else if (code === QUOTE) this.state = "value";
      } else if (this.state === "comment") {
        if (endsLine) this.state = "between";
      } else {
        if (this.state === "value" && this.endsBefore(code, endsLine)) finish(at);
        if (this.state === "between" && this.beginsAt(code)) start = at;
        if (this.state === "value" && this.endsWith(code)) finish(at + 1);
      }
      if (code === CR || (code === LF && this.previous !== CR)) this.line++;
      this.previous = code;
    }
    if (this.state !== "between" && this.state !== "comment") this.held += text.slice(start);
    if (this.held.length > LONGEST_RECORD)
      throw new InputFault(
        "the record is over 128 MiB; if it holds the records, name their array with --records",
        this.recordLine,
      );
    return entries;
  }

  end(): Entry[] {
    if (this.held) return [this.finish("")];
    const fault = `the array that starts on line ${this.arrayLine} is not closed; is the file cut short?`;
    return this.arrayLine ? [{ line: this.line, fault }] : [];
  }

  private beginsAt(code: number): boolean {
    if (code <= SPACE || code === COMMA || code === BYTE_ORDER_MARK) return false;
    // A comment, or the fence of a Markdown block.
    if (code === SLASH || code === BACKTICK) this.state = "comment";
    else if (code === OPEN_BRACKET && !this.arrayLine) this.arrayLine = this.line;
    else if (code === CLOSE_BRACKET && this.arrayLine) this.arrayLine = undefined;
    else {
      this.state = "value";
      this.recordLine = this.line;
    }
    return this.state === "value";
  }

  private endsBefore(code: number, endsLine: boolean): boolean {
    if (this.depth === 0)
      return endsLine || (this.arrayLine !== undefined && (code === COMMA || code === CLOSE_BRACKET));
    if (code !== OPEN_BRACE || (this.previous !== LF && this.previous !== CR)) return false;
    const awaitsValue = this.mark === COMMA || this.mark === COLON || this.mark === OPEN_BRACKET;
    return !awaitsValue || (this.lastWasOneLine && !this.arrayLine);
  }

  private endsWith(code: number): boolean {
    if (code > SPACE) this.mark = code;
    if (code === QUOTE) this.state = "string";
    else if (code === OPEN_BRACE || code === OPEN_BRACKET) this.depth++;
    else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) return --this.depth <= 0;
    return false;
  }

  private finish(last: string): Entry {
    const { recordLine: line } = this;
    const text = this.held + last;
    this.held = "";
    this.depth = 0;
    this.state = "between";
    try {
      const value = parseJson(text, DEEPEST);
      this.lastWasOneLine = this.line === line;
      return { line, value: this.revive(value, text) };
    } catch (error) {
      if (error instanceof JsonError) return faultIn(error, line);
      if (error instanceof InputError) return { line, fault: error.message };
      throw error;
    }
  }
}

/** The parser counts lines from the start of the record. */
function faultIn({ line, unplaced }: JsonError, recordLine: number): Entry {
  const hint = HINTS.find(([pattern]) => pattern.test(unplaced))?.[1] ?? "";
  return { line: recordLine + line - 1, fault: unplaced.replace(/\s+/g, " ") + hint };
}
