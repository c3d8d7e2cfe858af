// A workbook is a ZIP of XML. Its sheet is streamed; its table of strings must be held.

import { posix } from "node:path";
import { SaxesParser } from "saxes";
import { messageOf } from "../../../base/errors.js";
import { DAY } from "../../../event/tiers.js";
import { excerpt } from "../../../json/json.js";
import type { Json } from "../../../json/value.js";
import type { Zone } from "../../../query/time/zone.js";
import { isSameName, listed } from "../names.js";
import type { ReadOptions } from "../options.js";
import { InputFault, type Notice, peek, type Records, through, upTo } from "../records.js";
import type { Source } from "../sources.js";
import { LONGEST_LINE, textOf } from "../text.js";
import { EXCEL_EPOCH, zoneOf } from "../times.js";
import type { Zip } from "../zip.js";
import { tableRecords } from "./entries.js";
import { headerAmong, noHeader, ROWS_SEARCHED } from "./header.js";
import type { Row } from "./rows.js";

type Attributes = Record<string, string>;
/** Hears of an element as it closes. Names have no prefix, and `path` ends with the element's parent. */
type OnElement<Item> = (name: string, attributes: Attributes, text: string, path: string[]) => Item | undefined;

interface Workbook {
  strings: string[];
  /** By a cell's style. */
  formats: string[];
  epoch: number;
  zone?: Zone;
}

const EPOCH_1904 = Date.UTC(1904, 0, 1);
const LARGEST_HELD = 2 ** 27;
const DEEPEST = 100;
const MOST_COLUMNS = 16_384;
/** The number formats that need no definition, as far as they matter here. */
const builtInFormat = (id: number): string =>
  id === 22
    ? "y h"
    : (id >= 18 && id <= 21) || id === 45 || id === 47
      ? "h"
      : /^(?:1[4-7]|2[7-9]|3[0-6]|5[0-8])$/.test(`${id}`)
        ? "y"
        : "";

export async function sheetRecords(zip: Zip, options: ReadOptions, notice: Notice): Promise<Records> {
  const part = (name: string): Source | undefined => zip.members.find((member) => member.name === name);
  async function all<Item>(source: Source | undefined, onElement: OnElement<Item>): Promise<Item[]> {
    if (!source) return [];
    if (source.size > LARGEST_HELD) throw new InputFault(`its ${source.name} unpacks to over 128 MiB; save it as CSV`);
    const found: Item[][] = [];
    for await (const items of elementsOf(source, onElement)) found.push(items);
    return found.flat();
  }
  const named =
    (wanted: string, parent?: string): OnElement<Attributes> =>
    (name, attributes, _, path) =>
      name === wanted && (!parent || path.at(-1) === parent) ? attributes : undefined;
  const relations = await all(part("xl/_rels/workbook.xml.rels"), named("Relationship"));
  const partFor = (test: (relation: Attributes) => boolean): Source | undefined =>
    part(posix.resolve("/xl", relations.find(test)?.Target ?? "").slice(1));

  const sheets = await all(part("xl/workbook.xml"), named("sheet"));
  const shown = sheets.filter(({ state }) => !state || state === "visible");
  const sheet =
    options.sheet === undefined ? shown[0] : sheets.find(({ name }) => isSameName(name, options.sheet as string));
  const source = partFor(({ Id }) => Object.entries(sheet ?? {}).some(([key, id]) => key.endsWith(":id") && id === Id));
  if (!sheet || !source)
    throw new InputFault(`there is no such sheet; --sheet takes ${listed(sheets.map(({ name }) => name))}`);
  if (!options.sheet && shown.length > 1)
    notice(0, `only the first sheet is read; --sheet takes ${listed(shown.slice(1).map(({ name }) => name))}`);

  const styles = partFor(({ Type }) => Type?.endsWith("/styles"));
  const codes = new Map(
    (await all(styles, named("numFmt", "numFmts"))).map((format) => [format.numFmtId, format.formatCode]),
  );
  const [properties] = await all(part("xl/workbook.xml"), named("workbookPr"));
  let runs = "";
  const workbook: Workbook = {
    strings: await all(
      partFor(({ Type }) => Type?.endsWith("/sharedStrings")),
      (name, _, text, path) => {
        if (name === "t" && path.at(-1) !== "rPh") runs += text;
        if (name !== "si") return undefined;
        [text, runs] = [runs, ""];
        return text;
      },
    ),
    formats: (await all(styles, named("xf", "cellXfs"))).map(({ numFmtId: id }) =>
      // Literal text, colours and locales say nothing about the kind.
      (codes.get(id) ?? builtInFormat(Number(id))).replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general/gi, ""),
    ),
    epoch: /^(?:1|true)$/.test(properties?.date1904 ?? "") ? EPOCH_1904 : EXCEL_EPOCH,
    zone: zoneOf(options),
  };

  const [head, rows] = await peek(elementsOf(source, rowReader(workbook, notice)), upTo(ROWS_SEARCHED));
  const candidates = head
    .flat()
    .slice(0, ROWS_SEARCHED)
    .map(({ cells }, index) => ({ separator: "", index, cells }));
  const header = headerAmong(candidates, options);
  if (!header) throw noHeader(candidates, options);
  return tableRecords(`the sheet ${excerpt(sheet.name)}`, rows, { ...header, separator: "" }, options, notice);
}

function rowReader(workbook: Workbook, notice: Notice): OnElement<Row> {
  let row: Required<Row> = { line: 1, cells: [], values: [] };
  let content = "";
  let length = 0;
  let isFormula = false;
  let noticed = false;
  return (name, { r: place, t: kind, s: style }, text, path) => {
    if (name === "v" || (name === "t" && path.at(-1) !== "rPh")) content += text;
    else if (name === "f") isFormula = true;
    else if (name === "c") {
      const column = place
        ? [...place.replace(/\d+$/, "")].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
        : row.cells.length;
      if (!(column >= 0 && column < MOST_COLUMNS))
        throw new InputFault(`it is damaged: no cell is at ${excerpt(place)}`);
      if (isFormula && !content && kind !== "str" && !noticed) {
        noticed = true;
        notice(row.line, "a formula has no saved value, and gives no field; save the file from a spreadsheet");
      }
      const [cell, value] = cellOf(content, kind, workbook.formats[Number(style ?? 0)] ?? "", workbook);
      while (cell && row.cells.length < column) row.cells.push("");
      if (cell || !place) [row.cells[column], row.values[column]] = [cell, value];
      length += cell.length;
      [content, isFormula] = ["", false];
    } else if (name === "row") {
      const whole = { ...row, line: Number(place ?? row.line) };
      row = { line: whole.line + 1, cells: [], values: [] };
      length = 0;
      return whole;
    }
    if (length + content.length > LONGEST_LINE) throw new InputFault("a row is over 32 MiB", row.line);
    return undefined;
  };
}

/** A cell's text and, if it is no text, its value. */
function cellOf(content: string, kind: string | undefined, format: string, workbook: Workbook): [string, Json?] {
  if (!content || kind === "e") return [""];
  if (kind === "b") return [String(content === "1"), content === "1"];
  if (kind && kind !== "n" && kind !== "d") {
    const text = kind === "s" ? (workbook.strings[Number(content)] ?? "") : content;
    return [text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16))).trim()];
  }
  const days =
    kind === "d" ? (Date.parse(content.replace(/(?<=T[\d:.]+)$/, "Z")) - workbook.epoch) / DAY : Number(content);
  if (!Number.isFinite(days)) return [content];
  const hasDay = kind === "d" || /[dy]|mmm/i.test(format);
  if (!hasDay && (!/[hs]/i.test(format) || format.includes("["))) {
    // A spreadsheet shows 15 digits, and saves 0.1 + 0.2 with 17.
    const number = Number.isInteger(days) ? days : Number(days.toPrecision(15));
    return /^00+$/.test(format) && Number.isInteger(number)
      ? [String(number).padStart(format.length, "0")]
      : [String(number), number];
  }
  const wall = workbook.epoch + Math.round(days * DAY);
  const written = new Date(wall).toJSON();
  if (!written) return [content, days];
  if (!hasDay && days < 1) return [written.slice(11, 23).replace(".000", "")];
  if (!/h/i.test(format) && Number.isInteger(days)) return [written.slice(0, 10)];
  return [written.slice(0, 23), new Date(workbook.zone?.instantOf(wall) ?? wall).toJSON()];
}

function elementsOf<Item>(source: Source, onElement: OnElement<Item>): AsyncGenerator<Item[]> {
  const parser = new SaxesParser();
  const items: Item[] = [];
  const path: string[] = [];
  let text = "";
  let sinceTag = 0;
  const addText = (more: string): void => {
    text += more;
  };
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("opentag", ({ name }) => {
    if (path.push(name.slice(name.indexOf(":") + 1)) > DEEPEST) throw new InputFault("its XML is nested too deeply");
    [text, sinceTag] = ["", 0];
  });
  parser.on("closetag", ({ attributes }) => {
    const item = onElement(path.pop() as string, attributes as Attributes, text, path);
    if (item !== undefined) items.push(item);
  });
  return through(textOf(source.open()), (piece) => {
    sinceTag += piece?.length ?? 0;
    if (sinceTag > LONGEST_LINE) throw new InputFault("a cell is over 32 MiB");
    try {
      parser.write(piece ?? null);
    } catch (error) {
      throw error instanceof InputFault ? error : new InputFault(`its ${source.name} is damaged: ${messageOf(error)}`);
    }
    return items.splice(0);
  });
}
