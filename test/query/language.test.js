import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseEvents, parseMetric, parsePath } from "#lib/query/language/parse.js";
import { pathText } from "#lib/query/language/syntax.js";

function mistakeIn(parse, text) {
  try {
    parse(text);
  } catch (error) {
    assert.deepEqual([error.message, error.status], ["invalid expression", 400]);
    return error.details;
  }
  assert.fail(`${text} was accepted`);
}

const LITERALS = [
  ["1.5E-2", 0.015],
  [".5", 0.5],
  ["- -12", 12],
  ["-9007199254740993", -9007199254740993n],
  [String.raw`'\b\f\n\r\t\v\0\x41\u00e9\d\''`, "\b\f\n\r\t\v\0Aéd'"],
  ['[1, ["a", []], true, null]', [1, ["a", []], true, null]],
];
test("literals have Cube's spellings", () => {
  for (const [text, value] of LITERALS) assert.deepEqual(parseEvents(`order.eq(a, ${text})`).filters[0].operand, value);
  for (const text of ["01", "5.", "+1", ".5e3", "0x10", "'\\1'", "'\\01'", "'open", "[1,]", "{}", "/a/"])
    mistakeIn(parseEvents, `order.eq(a, ${text})`);
});

const MISTAKES = [
  ["", 0, '"sum"'],
  ["mean(order)", 0, '"avg"'],
  ["sum(Order)", 4, "type"],
  ["sum(order(a, b))", 11, '")"'],
  ["sum(order.is(a, 1))", 10, '"eq"'],
  ["sum(order.eq(a, paid))", 16, "string"],
  ["percentile(order(a))", 19, '","'],
  ["sum(order).by()", 14, "field"],
];
test("a mistake is given with its position and what was expected", () => {
  for (const [text, position, expectation] of MISTAKES) {
    const mistake = mistakeIn(parseMetric, text);
    assert.equal(mistake.position, position, text);
    assert.ok(mistake.expected.includes(expectation), `${text}: ${mistake.expected}`);
  }
  assert.match(mistakeIn(parseMetric, "percentile(order(a), 101)").message, /between 0 and 100/);
});

test("a mistake is told in plain words, with the nearest function", () => {
  const advice = [
    ["summ(order)", /expected a function \(such as count, sum or avg\).*did you mean sum\?/],
    ["mean(order)", /did you mean avg\?/],
    ['count(order.contain("a"))', /did you mean contains\?/],
    ["count(order.eq(city, Paris))", /text goes in quotes, as in "Paris"/],
    ["offset(count(order), 1fortnight)", /a count and a unit/],
  ];
  for (const [text, pattern] of advice) assert.match(mistakeIn(parseMetric, text).message, pattern);
});

test("deep and long expressions are refused by name", () => {
  assert.match(mistakeIn(parseMetric, `${"(".repeat(10_000)}1`).message, /nest at most 32/);
  assert.match(mistakeIn(parseEvents, `order.eq(a, ${"[".repeat(10_000)}`).message, /nest at most 32/);
  assert.match(mistakeIn(parseMetric, `${"1+".repeat(10_000)}1`).message, /at most 256 terms/);
  assert.match(mistakeIn(parseMetric, " ".repeat(40_000)).message, /at most 32768 characters/);
  assert.equal(mistakeIn(parseMetric, `${"(".repeat(32)}1`).position, 33);
  assert.deepEqual(parseMetric(`${"-".repeat(20_001)}1`), { kind: "constant", value: -1 });
  assert.equal(parseEvents(`order.eq(a, "${"(".repeat(100)}")`).filters.length, 1);
});

test("any path can be written and read back", () => {
  const name = fc.oneof(fc.string({ unit: "binary" }), fc.string());
  const readsBack = (first, rest) => assert.deepEqual(parsePath(pathText([first, ...rest])), [first, ...rest]);
  fc.assert(fc.property(name, fc.array(fc.oneof(name, fc.nat())), readsBack), { seed: 1, numRuns: 500 });
});
