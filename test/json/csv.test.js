import assert from "node:assert/strict";
import { test } from "node:test";
import { csvRow } from "#lib/json/csv.js";

test("a formula is text, also behind characters that a spreadsheet may drop", () => {
  for (const before of ["", " ", "\ufeff", "\0", "\x01 "]) {
    for (const sign of "=+-@") assert.equal(csvRow([`${before}${sign}1`]), `'${before}${sign}1`);
  }
  assert.equal(csvRow(["a=1", -1, "\0a"]), "a=1,-1,\0a");
});
