import assert from "node:assert/strict";
import { ratio, summarize, withSpread } from "../measure.js";
import { DAY, FIRST_DAY } from "../workload.js";

const RANGE = { start: FIRST_DAY, stop: FIRST_DAY + DAY };

const rounded = (row) => row.map((cell) => (typeof cell === "number" && cell % 1 ? cell.toPrecision(10) * 1 : cell));

/** Figures by name, and beside those of a question the times that ClickHouse took. */
export class Scores {
  #ours = new Map();
  #theirs = new Map();

  constructor(clickhouse) {
    this.clickhouse = clickhouse;
    this.header = ["question", "Cuboid", `ClickHouse ${clickhouse.version}`, "ratio"];
  }

  note(name, value, figures = this.#ours) {
    figures.set(name, [...(figures.get(name) ?? []), value]);
  }

  /** Asks the evaluator alone. */
  async time(name, evaluator, { route, parameters }) {
    const { ms, body } = await evaluator.call("GET", route, { ...RANGE, ...parameters });
    this.note(name, ms);
    return body;
  }

  /** Asks both, and checks that they agree. */
  async race(name, evaluator, question, { compares = true } = {}) {
    const { rows, sql, theirRows = (same) => same, unordered } = question;
    const ours = await this.time(name, evaluator, question);
    const theirs = await this.clickhouse.ask(sql);
    this.note(name, theirs.ms, this.#theirs);
    if (!compares) return;
    const [found, expected] = [rows(ours), theirRows(theirs.rows)].map((all) =>
      (unordered ? all.sort() : all).map(rounded),
    );
    assert.ok(found.length > 0, name);
    assert.deepEqual(found, expected, name);
  }

  ratioOf(name) {
    return summarize(this.#ours.get(name)).median / summarize(this.#theirs.get(name)).median;
  }

  /** A table's row. */
  line(name) {
    const [ours, theirs] = [this.#ours, this.#theirs].map((figures) => figures.get(name));
    const cell = (values) => withSpread(summarize(values)).replace(/^(\S+) \(\1–\1\)$/, "$1");
    return theirs ? [name, cell(ours), cell(theirs), ratio(this.ratioOf(name))] : [name, cell(ours)];
  }
}
