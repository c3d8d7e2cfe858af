import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { DateTime } from "luxon";
import { parseDuration } from "#lib/base/duration.js";
import { gridFor } from "#lib/query/time/grid.js";
import { Zone } from "#lib/query/time/zone.js";

function edges(step, zone, from, count) {
  const grid = gridFor(parseDuration(step), new Zone(zone));
  const first = grid.indexAt(Date.parse(from));
  const all = Array.from({ length: count }, (_, index) =>
    new Date(grid.edge(first + index)).toISOString().slice(5, 16),
  );
  return [...new Set(all)].join(" ");
}

const CASES = [
  ["a day of 25 hours", "1d", "Europe/Berlin", "2020-10-25T12:00Z", "10-24T22:00 10-25T23:00 10-26T23:00"],
  ["an hour that comes twice", "1h", "Europe/Berlin", "2020-10-25T00:30Z", "10-25T00:00 10-25T01:00 10-25T02:00"],
  ["quarters of a short day", "6h", "Europe/Berlin", "2020-03-29T00:00Z", "03-28T23:00 03-29T04:00 03-29T10:00"],
  ["a day without a midnight", "1d", "America/Sao_Paulo", "2018-11-03T12:00Z", "11-03T03:00 11-04T03:00 11-05T02:00"],
  ["a day with two midnights", "1d", "America/Havana", "2020-11-01T05:30Z", "11-01T04:00 11-02T05:00 11-03T05:00"],
  ["a day that never was", "1d", "Pacific/Apia", "2011-12-29T12:00Z", "12-29T10:00 12-30T10:00"],
  ["hours on the half hour", "1h", "Asia/Kolkata", "2020-01-01T00:00Z", "12-31T23:30 01-01T00:30 01-01T01:30"],
  ["half an hour lost", "1h", "Australia/Lord_Howe", "2020-10-03T14:45Z", "10-03T14:30 10-03T16:00 10-03T17:00"],
  ["half an hour gained", "1h", "Australia/Lord_Howe", "2020-04-04T15:15Z", "04-04T14:00 04-04T15:30"],
  ["a fixed offset", "1d", "+05:30", "2020-01-01T00:00Z", "12-31T18:30 01-01T18:30 01-02T18:30"],
  ["weeks from Monday", "1w", "UTC", "2020-03-01T00:00Z", "02-24T00:00 03-02T00:00 03-09T00:00"],
  ["quarters before 1970", "3mo", "UTC", "1969-11-11T00:00Z", "10-01T00:00 01-01T00:00 04-01T00:00"],
];
for (const [name, step, zone, from, expected] of CASES)
  test(name, () => assert.equal(edges(step, zone, from, 3), expected));

test("a bucket is exactly the instants of one local day, week or month", () => {
  const zone = fc.constantFrom(
    "Europe/Berlin",
    "America/Santiago",
    "Australia/Lord_Howe",
    "Africa/Casablanca",
    "Asia/Tehran",
  );
  const unit = fc.constantFrom(["1d", "yyyy-ooo"], ["1w", "kkkk-WW"], ["1mo", "yyyy-MM"]);
  const time = fc.integer({ min: -1000, max: 100_000 }).map((count) => count * 5 * 36e5);
  const holds = (name, [step, format], at) => {
    const grid = gridFor(parseDuration(step), new Zone(name));
    const [start, stop] = [0, 1].map((next) => grid.edge(grid.indexAt(at) + next));
    const label = (instant) => DateTime.fromMillis(instant, { zone: name }).toFormat(format);
    assert.ok(start <= at && at < stop);
    assert.deepEqual(
      [start - 1, start, stop - 1, stop].map((instant) => label(instant) === label(at)),
      [false, true, true, false],
    );
  };
  fc.assert(fc.property(zone, unit, time, holds), { seed: 1, numRuns: 2000 });
});
