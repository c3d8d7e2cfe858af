import assert from "node:assert/strict";
import { readFileSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { withContent } from "#lib/cli/import/content.js";
import { Reading } from "#lib/cli/import/read.js";
import { InputFault } from "#lib/cli/import/records.js";
import { cuboid } from "../support/servers.js";
import { assertFails, fileWith, parseLines } from "./support.js";

const fixture = (name) => `test/fixtures/import/${name}`;
const dryRun = (args, input) => cuboid(["import", "--dry-run", "--type", "t", ...args], { input });
const TIMES = [30, 31, 32].map((minute) => `2026-01-05T09:${minute}:00.000Z`);
const rows = (columns) =>
  TIMES.map((_, row) => JSON.parse(JSON.stringify(columns, (key, cells) => (key ? cells[row] : cells))));
const NUMBERED = rows({ n: [1, 2, 3] });
const ORDERS = rows({ city: ["Lyon", "Bonn", "Oslo"], total: [42.5, 7, 19.9] });
const withIds = (all) => all.map((data, index) => ({ ...data, _id: `695b84a8000000000000000${index + 1}` }));
const SYSLOG = {
  host: ["web1", "web1", "web1"],
  app: ["cron", "kernel", "cron"],
  pid: [41, undefined, 42],
  message: ["started", "link up", "done"],
};
const BERLIN = { tz: "Europe/Berlin" };

function read(bytes, options, pieceLength = 1 << 16) {
  async function* open() {
    for (let at = 0; at < bytes.length; at += pieceLength) yield bytes.subarray(at, at + pieceLength);
  }
  const reading = new Reading({ name: "input" }, { type: "t", ...options }, () => undefined);
  return withContent(
    { name: "input", open },
    () => undefined,
    async (content) => {
      const events = [];
      for await (const entries of reading.events(content))
        for (const { value, fault } of entries) events.push(fault ?? JSON.parse(value.text));
      return events;
    },
  );
}
const dataOf = async (text, options) => (await read(Buffer.from(text), options)).map((event) => event.data ?? event);

const FILES = [
  ["compact-time.csv", NUMBERED],
  [
    "amounts.csv",
    rows({ paid: [12.5, -3, 4], owed: [12.5, -3, 4], took: [12, 9, 140], fee: [12.5, 3, 4], count: [15, 0, 30] }),
  ],
  ["port-list.csv", rows({ ports: ["80,81", 443, 22], load: [1.234, 2.5, 1.75] }), { decimal: "point" }],
  ["german.tsv", rows({ Menge: [1234, 987, 12500], Ort: ["Köln", "Bonn", "Jena"] }), { decimal: "comma" }],
  ["versions.csv", rows({ version: ["1.1", "1.9", "1.10"] })],
  ["quotes.tsv", rows({ search: ['"red shoes', "lamp", 'screen 27"'], n: [1, 2, 3] })],
  ["flat.jsonl", rows({ ms: [12, 9, 140] }), { type: undefined }],
  ["mongoexport.json", withIds(NUMBERED)],
  ["cube_events.json", NUMBERED],
  ["zone-cet.csv", NUMBERED, BERLIN],
  ["zone-cst.csv", NUMBERED, { tz: "Asia/Shanghai" }],
  ["namibia.csv", Array(3).fill({ country: "NA", addon: "None" })],
  ["yy-mm-dd.csv", NUMBERED, { timeFormat: "year-first" }],
  ["query-output.csv", rows({ note: ["=1+1", "@home", "'tis"] })],
  ["query-output.jsonl", NUMBERED],
  [
    "access.log",
    [
      {
        ip: "192.0.2.1",
        user: "ann",
        method: "GET",
        path: "/find",
        query: "q=a%20b",
        protocol: "HTTP/1.1",
        status: 200,
        bytes: 512,
        referer: "https://example.com/",
        agent: "Probe/1.0",
      },
      { ip: "192.0.2.2", method: "HEAD", path: "/", protocol: "HTTP/1.1", status: 304 },
      { ip: "192.0.2.3", status: 400, bytes: 0 },
    ],
  ],
  ["logfmt.log", rows({ msg: ["job done", "idle", 'no "x"'], ms: [12, 9, 1.5], ok: [true, true, false] })],
  ["syslog-3164.log", rows(SYSLOG), { year: 2026 }],
  [
    "syslog-5424.log",
    rows({ ...SYSLOG, facility: ["cron", "kern", "cron"], severity: ["info", "info", "info"] }).map((data, row) =>
      row < 2 ? data : { ...data, msgid: "END", structured: { "job@32473": { n: "7" } } },
    ),
  ],
  ["app.log", rows({ level: ["INFO", "ERROR"], message: ["started", "failed\n  at pay (cart.js:7)", "bye"] })],
  ["wrapped.json", NUMBERED],
  ["places.geojson", NUMBERED.map(({ n }) => ({ n, geometry: { type: "Point", coordinates: [4.5, 45 + n] } }))],
  ["no-header.csv", ORDERS, { columns: ["time", "city", "total"] }],
  ["spellings.jsonl", NUMBERED],
  ["orders.xlsx", ORDERS],
  ["orders.csv.zst", ORDERS],
  ["orders.parquet", ORDERS],
  ["orders.bson", withIds(ORDERS)],
];

for (const [name, expected, options] of FILES) {
  test(`${name} gives its events, however it is saved and cut into pieces`, async () => {
    const bytes = readFileSync(fixture(name));
    const text = bytes.toString();
    const saved = name.startsWith("orders")
      ? []
      : [`\uFEFF${text}`, text.replaceAll("\n", "\r\n"), `\n${text.replaceAll("\n", "\n\n")}`, text.trimEnd()];
    for (const content of [bytes, name.endsWith("zst") ? bytes : gzipSync(bytes), ...saved]) {
      for (const pieceLength of [7, 1 << 16]) {
        const events = await read(Buffer.from(content), options, pieceLength);
        assert.deepEqual(
          events.map(({ time, data }) => [time, data]),
          TIMES.map((time, row) => [time, expected[row]]),
        );
      }
    }
  });
}

test("a damaged file of any format is read or refused, and never our own fault", async () => {
  const damage = [fc.constantFrom(...FILES), fc.nat(), fc.integer({ min: 0, max: 255 }), fc.boolean()];
  const property = fc.asyncProperty(...damage, async ([name, , options], place, byte, isCut) => {
    const bytes = readFileSync(fixture(name));
    bytes[place % bytes.length] = byte;
    const result = await read(isCut ? bytes.subarray(0, place % bytes.length) : bytes, options).catch((error) => error);
    assert.ok(Array.isArray(result) || result instanceof InputFault, result);
  });
  await fc.assert(property, { seed: 19, numRuns: 500 });
});

test("what is ambiguous stops with the flag that settles it", async () => {
  const cases = [
    [readFileSync(fixture("port-list.csv")), /"load".*--decimal/],
    [readFileSync(fixture("german.tsv")), /"Menge".*--decimal/],
    [readFileSync(fixture("hours.csv")), /--time-format yyyyMMddHH,/],
    [readFileSync(fixture("yy-mm-dd.csv")), /--time-format year-first for 2026-01-05/],
    [readFileSync(fixture("no-header.csv")), /--columns/],
    ["time,app\n2026-01-05,1.1\n2026-01-05,1.10", /--text "app"/],
    ["date,ts\n2026-01-05,2026-01-06", /"date", "ts".*--time/],
    ['{"a": [{"time": 1}], "b": {"c": [{"time": 2}]}}', /"a", "b.c".*--records/],
  ];
  for (const [content, message] of cases) await assert.rejects(dataOf(content), message);
  assert.deepEqual(await dataOf('{"a": [{}], "b": {"c": [{"time": "2026-01-05", "n": 1}]}}', { records: "b.c" }), [
    { n: 1 },
  ]);
});

test("years are years, prices stay numbers, and a zone's name settles an hour that repeats", async () => {
  const timesOf = async (content, options) => (await read(Buffer.from(content), options)).map(({ time }) => time);
  const years = await timesOf(readFileSync(fixture("years.csv")), { time: ["year"] });
  assert.deepEqual(
    years,
    [2023, 2024, 2025].map((year) => `${year}-01-01T00:00:00.000Z`),
  );
  const repeated = await timesOf("time\n2026-10-25 02:30 CEST\n2026-10-25 02:30 CET", BERLIN);
  assert.deepEqual(repeated, ["2026-10-25T00:30:00.000Z", "2026-10-25T01:30:00.000Z"]);
  assert.deepEqual(await timesOf("Date,Time\n2026-01-05,09:30"), [TIMES[0]]);
  const table = "time,price,due\n2026-01-05,1.10,$4\n2026-01-05,1.1,0\n2026-01-05,2.50,later";
  assert.deepEqual(await dataOf(table), rows({ price: [1.1, 1.1, 2.5], due: [4, 0, "later"] }));
});

test("the lines of other programs' logs are read", async () => {
  const request = '[05/Jan/2026:10:30:00 +0100] "GET / HTTP/2.0" 200 5';
  const fields = { ip: "::1", method: "GET", path: "/", protocol: "HTTP/2.0", status: 200, bytes: 5 };
  const cases = [
    [`example.com:443 ::1 - - ${request}`, { host: "example.com:443", ...fields }],
    [`::1 - - ${request} "-" "a \\x22b\\"" "192.0.2.1"`, { ...fields, agent: 'a "b"', forwarded_for: "192.0.2.1" }],
    ["2026/01/05 09:30:00 [error] 12#12: failed", { level: "error", message: "12#12: failed" }],
    ["[2026-01-05 09:30:00] error reading, time, x", { message: "error reading, time, x" }],
    ["2026-01-05 09:30:00 -10 degrees", { message: "-10 degrees" }],
    ["2026-01-05 12:30:00.000 +03 [42] LOG:  ready", { level: "LOG", message: "[42] LOG:  ready" }],
    ["2026-01-05T09:30:00Z INFO app: up", { level: "INFO", message: "app: up" }],
    ["2026-01-05T10:30:00.000000+01:00 web1 sudo: up", { host: "web1", app: "sudo", message: "up" }],
    ["<13>Jan  5 09:30:00 web1 no tag", { host: "web1", facility: "user", severity: "notice", message: "no tag" }],
    ["ts=1767605400 code=007 version=1.10 cached", { code: "007", version: "1.10", cached: true }],
  ];
  for (const [line, data] of cases)
    assert.deepEqual(await read(Buffer.from(line), { year: 2026 }), [{ type: "t", time: TIMES[0], data }]);
});

test("a workbook's and Parquet's own kinds are kept", async () => {
  const [{ time, data }] = await read(readFileSync(fixture("kinds.xlsx")), BERLIN);
  const cells = { city: "Lyon & <x>", total: 42.5, zip: "01234", ok: true, born: "2026-01-05", at: "10:30:00" };
  assert.deepEqual([time, data], [TIMES[0], { ...cells, ver: "1.1", pct: 0.5, dur: 1.5 }]);
  await assert.rejects(read(readFileSync(fixture("kinds.xlsx")), { sheet: "x" }), /"Orders", "More"/);
  const [row] = await read(readFileSync(fixture("kinds.parquet")), BERLIN);
  const { utc, d, dec, f, ls, m } = row.data;
  assert.deepEqual(
    [row.time, utc, d, dec, f, ls, m],
    [TIMES[0], "2026-01-05T10:30:00.000Z", "2026-01-05", 12.3, 19.9, [{ a: TIMES[0], b: "x" }], { k: 1 }],
  );
});

describe("the command", { concurrency: 2 }, () => {
  test("takes folders and archives, names what it leaves, and says what it decided", async () => {
    const folder = dirname(fileWith("orders.zip", readFileSync(fixture("orders.zip"))));
    for (const name of ["a.csv.bak", "notes.txt"]) fileWith(name, "words", folder);
    const { stdout, stderr } = await dryRun([fixture("folder"), folder]);
    assert.deepEqual(
      parseLines(stdout).map(({ data }) => data.n ?? data),
      [1, 2, 3, 4, 5, 6, ...ORDERS],
    );
    assert.match(stderr, /a.csv.bak: not taken.*\n.*notes.txt: not taken/);
    assert.match(stderr, /orders.zip\/orders.csv: CSV with ","; time from "time"; "city" text, "total" number/);
  });

  test("gives syslog's lines the latest year that the file's date allows", async () => {
    const file = fileWith("syslog", "Feb 29 09:00:00 a b: c\nDec 31 23:00:00 a b: c\nJan  1 01:00:00 a b: c\n");
    utimesSync(file, new Date("2026-01-02"), new Date("2026-01-02"));
    const days = parseLines((await dryRun([file])).stdout).map(({ time }) => time.slice(0, 10));
    assert.deepEqual(days, ["2024-02-29", "2025-12-31", "2026-01-01"]);
  });

  test("refuses a small archive of one endless line", async () => {
    const block = Buffer.from([2, 0, 16, 97]);
    const start = Buffer.from("\x28\xb5\x2f\xfd\x00\x58\x40\x00\x00a=1 b=2\n", "latin1");
    assertFails(await dryRun([], Buffer.concat([start, ...Array(50_000).fill(block)])), 1, /over 32 MiB/);
  });
});
