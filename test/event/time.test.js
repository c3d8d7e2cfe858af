import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseTime } from "#lib/event/time.js";

process.env.TZ = "Pacific/Chatham";

const SPELLINGS = {
  "2026-01-05T09:30:00.000Z": [
    "2026-01-05T09:30:00.000Z",
    "2026-01-05T09:30Z",
    "2026-01-05t09:30:00z",
    "2026-01-05T09:30:00",
    " 2026-01-05 09:30 ",
    "2026-01-05 09:30:00 UTC",
    "2026-01-05T10:30:00+01:00",
    "2026-01-05T10:30:00+01",
    "2026-01-05T10:30:00+01:00[Europe/Berlin]",
    "2026-01-05 10:30:00 +0100 CET",
    "2026-01-05T04:00:00-0530",
    "20260105T093000Z",
    "2026-W02-1T09:30Z",
    "2026-005T09:30Z",
    "2026/01/05 09:30",
    "2026/1/5 9:30 AM",
    "Mon, 05 Jan 2026 09:30:00 GMT",
    "5 Jan 2026 04:30 EST",
    "Mon, 05 Jan 2026 01:30:00 PST -0800",
    "Mon, 5 Jan 2026 10:30:00 +0100",
    "Mon Jan 05 2026 10:30:00 GMT+0100 (Central European Standard Time)",
    "January 5, 2026 09:30",
    "2026-01-05T10:30:00[Europe/Berlin]",
    "2026-01-05 17:30 Asia/Shanghai",
    "2026-01-05T09:30Z[Europe/Berlin]",
    "2026-01-05 04:30:00 (EST)",
    "2026-01-05 10:30:00 (UTC+01:00)",
    "Mon Jan  5 09:30:00 2026",
    "Mon Jan 05 10:30:00 +0100 2026",
    "Mon Jan  5 04:30:00 EST 2026",
    "05/Jan/2026:10:30:00 +0100",
    "Jan 5, 2026 @ 09:30:00.000",
    "20260105093000",
    "20260105093000000",
    "20260105103000 +0100",
    20260105093000,
    20260105093000000n,
    1767605400000,
    1767605400000.9,
    "1767605400000",
  ],
  "2026-01-05T09:30:00.123Z": ["2026-01-05T09:30:00.123999999Z", "2026-01-05 09:30:00,123"],
  "2026-01-05T09:30:00.500Z": ["2026-01-05T09:30:00.5Z"],
  "2026-01-05T00:00:00.000Z": ["2026-01-05", "2026/01/05", "20260105", "2026-01-04T24:00:00Z", "2026-01-05 12:00 am"],
  "2024-02-29T00:00:00.000Z": ["2024-02-29"],
  "2000-02-29T00:00:00.000Z": ["2000-02-29"],
  "0000-01-01T00:00:00.000Z": ["0000-01-01"],
  "2017-01-01T00:00:00.000Z": ["2016-12-31T23:59:60Z"],
  "1970-01-01T00:00:00.000Z": [0],
  "0050-01-01T00:00:00.000Z": ["0050-01-01"],
};

const REFUSALS = [
  [
    /impossible date/,
    ["2026-02-29", "1900-02-29", "2026-04-31T00:00:00.000Z", "2026-13-01", "2026-00-10", "31 Feb 2026", "5 Foo 2026"],
  ],
  [/impossible time/, ["2026-01-05T25:00:00.000Z", "2026-01-05 09:61", "2026-01-05T24:00:01", "2026-01-05 13:00 PM"]],
  [/impossible offset/, ["2026-01-05T09:30+25:00"]],
  [/ambiguous/, ["03/04/2026", "3.4.2026 10:00", "03-04-26", "2026-01-05 09:30 IST"]],
  [/ambiguous/, [202601050930, "202601050930", 20260105, "2026-01-05 09:30 (CET)"]],
  [/unknown zone/, ["2026-01-05T09:30[Mars/Base]", "2026-01-05 09:30 (Eastern Standard Time)"]],
  [/impossible/, ["20261305093000", "20260105250000"]],
  [/like seconds/, [1e8, 1767605400, 1767605400.5, "1767605400", 1e11 - 1]],
  [/like microseconds/, [1767605400000000]],
  [/like nanoseconds/, [1767605400000000000n]],
  [/outside the years/, [-1e15]],
  [/not a time/, [null, true, {}, [], "", "now", "09:30", "2026", "2026-01", "05012026093000", "x".repeat(1e6)]],
];

test("every unambiguous spelling gives its instant, whatever the machine's zone", () => {
  for (const [instant, spellings] of Object.entries(SPELLINGS)) {
    for (const spelling of spellings)
      assert.equal(new Date(parseTime(spelling)).toISOString(), instant, String(spelling));
  }
});

test("the rest is refused with its cause", () => {
  for (const [cause, values] of REFUSALS)
    for (const value of values) assert.throws(() => parseTime(value), cause, String(value));
});

test("any date comes back from each form that Date writes", () => {
  const dates = fc.date({ min: new Date("1980-01-01"), max: new Date("9000-01-01"), noInvalidDate: true });
  const property = fc.property(dates, (date) => {
    const wholeSeconds = date - date.getUTCMilliseconds();
    assert.equal(parseTime(date.toISOString()), +date);
    assert.equal(parseTime(date.toUTCString()), wholeSeconds);
    assert.equal(parseTime(date.toString()), wholeSeconds);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
