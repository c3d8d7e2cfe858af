import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Reading } from "#lib/cli/import/read.js";
import { RecentUids } from "#lib/cli/import/recent-uids.js";
import { jsonLines, range } from "./support.js";

const TIME = "2026-01-25T09:30:00.000Z";
const SEEDED = { seed: 8, numRuns: 100 };
// Longer than what is read ahead to tell the format, so that the rest arrives in the pieces that a test chose.
const PADDING = " ".repeat(1 << 16);

async function read(content, options = { type: "row" }, pieceLength = 1 << 16) {
  const bytes = Buffer.from(content);
  const from = content.includes(PADDING) ? PADDING.length : 0;
  async function* pieces() {
    yield bytes.subarray(0, from);
    for (let at = from; at < bytes.length; at += pieceLength) yield bytes.subarray(at, at + pieceLength);
  }
  const result = { events: [], faults: [], notices: [] };
  const reading = new Reading({ name: "input" }, options, (...notice) => result.notices.push(notice.join(": ")));
  for await (const entries of reading.events({ kind: "text", bytes: pieces() })) {
    for (const { line, value, fault } of entries) {
      if (fault) result.faults.push(`${line}: ${fault}`);
      else result.events.push(JSON.parse(value.text));
    }
  }
  return result;
}

async function column(cells, options, separator = ";") {
  const rows = cells.map((cell) => `${TIME}${separator}"${cell}"\n`).join("");
  return (await read(`time${separator}x\n${rows}`, { type: "row", ...options })).events.map(({ data }) => data.x);
}

async function times(cells, options) {
  const { events, faults } = await read(`time;x\n${cells.join(";1\n")};1`, { type: "row", ...options });
  return [...events.map(({ time }) => time), ...faults];
}

const CLEAN = `time,city,zip,total,paid\n2026-01-25 09:30,Köln,01234,1234.5,true\n2026-01-03 10:00,Lyon,69001,7,false\n`;
const EVENTS = [
  { type: "row", time: TIME, data: { city: "Köln", zip: "01234", total: 1234.5, paid: true } },
  { type: "row", time: "2026-01-03T10:00:00.000Z", data: { city: "Lyon", zip: "69001", total: 7, paid: false } },
];
const semicolons = CLEAN.replaceAll(",", ";");
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
const SAVED_AS = {
  "a byte-order mark": `\uFEFF${CLEAN}`,
  "UTF-16 with tabs": Buffer.from(`\uFEFF${CLEAN.replaceAll(",", "\t")}`, "utf16le"),
  "UTF-32": utf32(CLEAN),
  "old Mac line ends": CLEAN.replaceAll("\n", "\r"),
  "separate accents": CLEAN.normalize("NFD"),
  "decimal commas": semicolons.replace("1234.5", "1.234,5"),
  "a currency": CLEAN.replace("1234.5", '"$1,234.50"').replace(",7,", ",$7.00,"),
  "a separator line": `sep=|\n${CLEAN.replaceAll(",", "|")}`,
  "a title": `Orders, by city;;;;\nTime;2026-02-01;;;\n;;;;\n${semicolons}`,
  "empty rows and columns": CLEAN.replaceAll("\n", ",\r\n  \r\n,,,,,\n"),
  "spaces and capitals": CLEAN.replaceAll(",", " , ").replace("time", "TIME").replace("true", "TRUE"),
  "a fence": `\`\`\`csv\n${CLEAN}\`\`\`\n`,
  "a second header": CLEAN.replace("2026-01-03", "time,city,zip,total,paid\n2026-01-03"),
  "the day first": CLEAN.replace("2026-01-25", "25/01/2026").replace("2026-01-03", "03/01/2026"),
  "the month first": CLEAN.replace("2026-01-25 09:30", "1/25/2026 9:30 AM").replace("2026-01-03", "1/3/2026"),
};

for (const [way, content] of Object.entries(SAVED_AS)) {
  test(`a table saved with ${way} gives the events of a clean one`, async () => {
    for (const pieceLength of [1, 1000]) {
      const { events, faults } = await read(content, undefined, pieceLength);
      assert.deepEqual([events, faults], [EVENTS, []]);
    }
  });
}

test("a code page needs its name, and the message gives the line", async () => {
  const bytes = Buffer.from(CLEAN, "latin1");
  await assert.rejects(read(bytes), { line: 2, message: /not valid utf-8.*--encoding/ });
  assert.deepEqual((await read(bytes, { type: "row", encoding: "windows-1252" })).events, EVENTS);
});

test("codes stay as typed, along with the rest of their column", async () => {
  for (const cells of [
    ["007", "12"],
    ["12345678901234567890", "1"],
    ["+4930123456"],
    ["192.168.100.200"],
    ["12a", "14a"],
  ])
    assert.deepEqual(await column(cells), cells);
  assert.deepEqual(await column(["1.10"], { text: ["x"] }), ["1.10"]);
  assert.deepEqual(await column(["1", "n/a", "", "-2e3", "about 3", "１２"]), [
    1,
    undefined,
    undefined,
    -2000,
    "about 3",
    12,
  ]);
});

test("a number that could be read in two ways takes its column's way, or asks", async () => {
  assert.deepEqual(await column(["1,234", "2,5"]), [1.234, 2.5]);
  assert.deepEqual(await column(["1,234", "2.5"]), [1234, 2.5]);
  assert.deepEqual(await column(["1.234"], {}, ","), [1.234]);
  assert.deepEqual(await column(["1.234"], { decimal: "comma" }), [1234]);
  await assert.rejects(column(["5", "1.234"]), { line: 3, message: /"1.234", which is ambiguous.*--decimal/ });
});

test("times are read by --time-format and --tz", async () => {
  const cases = [
    ["25.01.2026 09:30", {}],
    ["25/01/26 09:30", { timeFormat: "day-first" }],
    ["1769333400", { timeFormat: "seconds" }],
    ["1769333400.0", {}],
    ["202601251030", { tz: "Europe/Berlin" }],
    ["20260125103000000", { tz: "Europe/Berlin" }],
    ["2026-01-25 15:00 IST", { tz: "Asia/Kolkata" }],
    ["2026-01-25 18:30 JST", { tz: "Europe/Berlin" }],
    ["1769333400000999999", { timeFormat: "nanoseconds" }],
    ["46047,3958333333", { timeFormat: "excel" }],
    ["25/Jan/2026:10:30:00 +0100", { timeFormat: "dd/MMM/yyyy:HH:mm:ss ZZZ" }],
    ["2026-01-25 10:30", { tz: "Europe/Berlin" }],
    ["2026-01-25 10:30:00 am", { tz: "Europe/Berlin" }],
    ["2026-01-25T09:30:00.000Z", { tz: "Europe/Berlin" }],
    ["2026-01-25 04:30-05:00", { tz: "Europe/Berlin" }],
    ["1769333400000", { tz: "Europe/Berlin" }],
  ];
  for (const [cell, options] of cases) assert.deepEqual(await times([cell], options), [TIME], cell);
  const split = await read("day,at,x\n2026-01-25,09:30,1", { type: "row", time: ["day", "at"] });
  assert.deepEqual(split.events, [{ type: "row", time: TIME, data: { x: 1 } }]);
});

test("a doubtful time gets a message with its line and the flag", async () => {
  await assert.rejects(times(["03/04/2026"]), { line: 2, message: /ambiguous.*--time-format day-first/ });
  await assert.rejects(times(["2026 13 PM"], { timeFormat: "yyyy HH a" }), /--time-format contradicts itself/);
  assert.match((await times(["869333400"]))[0], /^2: .*--time-format seconds/);
  assert.match((await times(["46047.5"]))[0], /^2: .*--time-format excel/);
  const { notices } = await read("time,x\n2026-10-25 02:30,1", { type: "row", tz: "Europe/Berlin" });
  assert.match(notices[0], /^2: .*skip or repeat/);
});

test("a table's faults name their line, also after a cell of several lines", async () => {
  const { faults } = await read(`time,x\r\n${TIME},"a\r\nb"\r\n${TIME},1,2\r\nTotal,3\r\n${TIME}`);
  assert.deepEqual(
    faults.map((fault) => fault.slice(0, 18)),
    ["4: the row has 3 c", '5: invalid time: "', "6: the row has 1 c"],
  );
  await assert.rejects(read(`time,x\n${TIME},1\n${TIME},"open\n${TIME},2\n`), { line: 3, message: /quote/ });
  await assert.rejects(read(`time,x\n${TIME},"open\n${TIME},"shut"\n`), { line: 2, message: /quote/ });
  await assert.rejects(read("when,x\n1,2"), /--time.*"when", "x"/);
  await assert.rejects(read("time,x,x\n1,2,3"), /two columns are named "x"/);
});

test("a broken line of JSON costs no other, and an array that is cut short is noticed", async () => {
  const good = JSON.stringify({ time: TIME });
  const { events, faults } = await read([good, '{"a": "cut', good, '{"a":', good, "null", "words", good].join("\n"));
  assert.equal(events.length, 4);
  assert.deepEqual(
    faults.map((fault) => Number.parseInt(fault, 10)),
    [2, 4, 6, 7],
  );
  assert.match((await read(`[${good},\n${good}`)).faults[0], /not closed/);
});

test("a record with a type of its own keeps its other fields, and an event tells what it loses", async () => {
  const { events, notices } = await read(
    jsonLines([
      { type: "a", time: TIME, id: 1, x: 2 },
      { type: "a", time: TIME, id: 1, data: 2, x: 3 },
    ]),
    {},
  );
  assert.deepEqual(events, [
    { type: "a", time: TIME, data: { id: 1, x: 2 } },
    { type: "a", time: TIME, id: 1, data: 2 },
  ]);
  assert.match(notices.join(), /^2: "x" is no part of an event/);
});

test("any JSON gives the same events in any layout, however it is cut into pieces", async () => {
  const layouts = [
    jsonLines,
    JSON.stringify,
    (all) => JSON.stringify(all, null, 2),
    (all) => all.map((one) => JSON.stringify(one, null, "\t")).join(""),
  ];
  const values = fc.array(fc.jsonValue({ stringUnit: "binary", maxDepth: 3 }), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(
      values,
      fc.constantFrom(...layouts),
      fc.integer({ min: 1, max: 40 }),
      async (all, layOut, length) => {
        const sent = JSON.parse(JSON.stringify(all.map((data) => ({ type: "a", time: TIME, data }))));
        assert.deepEqual(await read(PADDING + layOut(sent), {}, length), { events: sent, faults: [], notices: [] });
      },
    ),
    SEEDED,
  );
});

test("any text in quotes comes through a table, whatever the separator", async () => {
  const text = fc.string({ unit: fc.constantFrom(...'a1 ",;|\t\n\ré😀') }).map((rest) => `x${rest}`);
  await fc.assert(
    fc.asyncProperty(fc.array(text, { maxLength: 5 }), fc.constantFrom(...",;\t|"), async (cells, separator) => {
      assert.deepEqual(
        await column(
          cells.map((cell) => cell.replaceAll('"', '""')),
          {},
          separator,
        ),
        cells,
      );
    }),
    SEEDED,
  );
});

test("a uid is known again among many", () => {
  const uids = new RecentUids();
  const all = range(50_000).map((n) => `695b8498c2f1a07e3d${n.toString(16).padStart(6, "0")}`);
  assert.equal(all.filter((uid) => uids.repeats(uid)).length, 0);
  assert.equal(all.filter((uid) => uids.repeats(uid)).length, all.length);
});
