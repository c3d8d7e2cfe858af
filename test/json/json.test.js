import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#lib/base/errors.js";
import { parseJson, parseJsonItems, stringifyJson } from "#lib/json/json.js";

const texts = fc.json({ stringUnit: "binary" }).filter((text) => !/\d{16}/.test(text));

test("long integers stay exact, and digits in strings stay text", () => {
  const text =
    '{"a":9007199254740993,"b":[-18446744073709551617,9007199254740991],"c":"\\"12345678901234567890","d":0.30000000000000004}';
  const value = parseJson(text);
  assert.deepEqual(value.b, [-18446744073709551617n, 9007199254740991]);
  assert.equal(stringifyJson(value), text);
});

test("a number past a double's range is refused, and not made null", () => {
  assert.throws(() => parseJson('{"a":1e999}'), /invalid number/);
});

test("a syntax error names its line", () => {
  assert.throws(() => [...parseJsonItems('{"a":1}\n{"a":1,}\n', 9)], /SyntaxError: invalid JSON \w+ line 2/);
  for (const text of ["[1,]", "[,1]", "[1 2]", "[1", '{"a', "{12345678901234567890:1}", "01234567890123456789"]) {
    assert.throws(() => [...parseJsonItems(text, 9)], /^InputError: SyntaxError/, text);
  }
});

test("an array that is parsed in slices loses nothing at their edges", () => {
  const items = Array.from({ length: 30000 }, (_, n) => ({ n, text: "],[\\", long: 2n ** 60n + BigInt(n) }));
  assert.deepEqual([...parseJsonItems(stringifyJson(items), 1)], items);
});

test("arrays and lines give what JSON.parse gives", () => {
  const property = fc.property(fc.array(texts), (values) => {
    const items = values.map((text) => `{"v":${text}}`);
    const expected = items.map((item) => JSON.parse(item));
    assert.deepEqual([...parseJsonItems(`[ ${items.join(" ,\n")} ]`, 99)], expected);
    assert.deepEqual([...parseJsonItems(items.join("\r\n"), 99)], expected);
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test("mutated text is taken or refused exactly as JSON.parse would", () => {
  const property = fc.property(texts, fc.nat(), fc.constantFrom(...'{}[]",:\\-.0 ', ""), (text, at, character) => {
    const mutated = text.slice(0, at % text.length) + character + text.slice((at % text.length) + 1);
    let expected;
    try {
      expected = JSON.parse(mutated);
    } catch {
      return assert.throws(() => parseJson(mutated), InputError);
    }
    fc.pre(!/\d{16}|e\d{3}/.test(mutated));
    assert.deepEqual(parseJson(mutated), expected);
  });
  fc.assert(property, { seed: 3, numRuns: 3000 });
});
