// Releases were recorded with these, so they may be added to and never changed.
const LONG = "all work and no play ".repeat(100);

/** A body with each kind of document: plain, with ids, packed by member and whole, and with what BSON would spoil. */
export const sampleEvents = (type) =>
  [
    '"data": {"city": "Lyon", "total": 42.5, "tags": ["a", "b"], "at": {"x": 1}}',
    '"data": {"city": "Zürich", "total": 7, "big": 9007199254740993}, "id": "a"',
    `"data": {"city": "Lyon", "total": 1, "note": "${LONG}"}, "id": {"n": 1}`,
    `"data": "${LONG}", "id": 3`,
    '"data": {"$odd": {"a.b": 123456789012345678901234567890}, "total": 2}',
    '"data": null',
  ]
    .map((members, hour) => `{"type": "${type}", "time": "2026-01-05T0${hour}:30:00.000Z", ${members}}\n`)
    .join("");

export const DAY = "start=2026-01-05&stop=2026-01-06";

export const QUESTIONS = [
  `/1.0/event?expression=order(*)&${DAY}`,
  `/1.0/event?expression=keyed(*)&${DAY}`,
  `/1.0/metric?expression=sum(order(total))&step=1h&${DAY}`,
  `/1.0/metric?expression=sum(order(total)).by(city)&step=1d&${DAY}`,
  `/1.0/metric?expression=count(order.re(note,"play"))&step=1d&${DAY}`,
  `/1.0/metric?expression=median(keyed(total))&step=1d&${DAY}`,
  "/1.0/boards/sales",
  "/1.0/schemas/visit",
];
