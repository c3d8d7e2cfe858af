// Untidy events, and expressions as plain objects that the interpreter can read.
import fc from "fast-check";

export const LONG_TEXT = "a long text that the collector packs ".repeat(40);

const scalar = fc.oneof(
  { weight: 4, arbitrary: fc.integer({ min: -2, max: 4 }) },
  fc.constantFrom(0.1, 2.5, -7.25, 1e9, 2 ** 40),
  fc.constantFrom("", "a", "B", "2", "ab", "é", "\u{1F600}", "\uFFFF", LONG_TEXT),
  fc.constantFrom(null, true, false),
  fc.constantFrom(9007199254740993n, 9007199254740995n, -9007199254740993n),
);

const members = (value) => fc.record({ a: value, b: value, "x-y": value }, { requiredKeys: [], noNullPrototype: true });
const nested = (value) => fc.oneof({ weight: 3, arbitrary: scalar }, fc.array(value, { maxLength: 3 }), members(value));
const member = nested(nested(nested(scalar)));
const usual = fc.record({ a: member, b: member, c: scalar, "x-y": member }, { noNullPrototype: true });

export const data = fc.oneof({ weight: 8, arbitrary: usual }, { weight: 3, arbitrary: members(member) }, member);

const path = fc.oneof(
  { weight: 3, arbitrary: fc.constantFrom(["a"], ["b"], ["c"], ["x-y"]) },
  fc.constantFrom(
    ["a", "b"],
    ["a", 0],
    ["b", "a"],
    ["a", 1, "a"],
    ["b", 0, 1],
    ["a", "a", "b"],
    ["a", "x-y", 0],
    ["none"],
  ),
  fc.constantFrom(
    ["a", "*"],
    ["b", "*"],
    ["a", "*", "b"],
    ["a", "*", "a"],
    ["a", "*", "*"],
    ["a", "b", "*"],
    ["a", "*", 0],
  ),
);
const literal = fc.oneof({ weight: 6, arbitrary: scalar }, fc.array(scalar, { maxLength: 2 }));

const condition = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({ op: fc.constantFrom("eq", "ne", "gt", "ge", "lt", "le"), path, operand: literal }),
  },
  {
    weight: 2,
    arbitrary: fc.record({ op: fc.constantFrom("in", "nin"), path, operand: fc.array(literal, { maxLength: 4 }) }),
  },
  fc.record({ op: fc.constant("exists"), path, operand: fc.boolean() }),
  fc.record({ op: fc.constant("re"), path, operand: fc.constantFrom("^a", "(?i)b$", "^\\d+$", "^(?!a).", "packs") }),
);
const operator = fc.constantFrom("+", "-", "*", "/");
const constant = fc.record({ constant: fc.constantFrom(1, 2, 0.5) });
const leaf = fc.record({ path });
const computed = fc.record({ operator, left: leaf, right: fc.oneof(leaf, constant) });

const chain = fc.array(condition, { minLength: 1, maxLength: 2 });
const alternatives = fc.array(chain, { minLength: 1, maxLength: 3 });
const filter = fc.oneof(
  { weight: 8, arbitrary: condition },
  fc.record({ op: fc.constant("or"), alternatives }),
  fc.record({ op: fc.constant("not"), filters: chain }),
  fc.record({ op: fc.constantFrom("eq", "ne", "gt", "le"), value: computed, operand: fc.integer({ min: -1, max: 4 }) }),
  fc.record({
    op: fc.constant("contains"),
    path: fc.constantFrom([], [], ["a"], ["a", "b"], ["b", "*"]),
    operand: fc.constantFrom("b", "É", "Collector PACKS", ".", ""),
  }),
);
export const filters = fc.array(filter, { maxLength: 2 });

const value = fc.oneof({ weight: 4, arbitrary: leaf }, fc.constant(undefined), fc.record({ negated: leaf }), computed);
const key = fc.oneof(
  { weight: 5, arbitrary: leaf },
  fc.record({ bin: path, width: fc.constantFrom(undefined, 2, 0.5) }),
);

export const reduction = fc.record({
  reducer: fc.constantFrom(
    "sum",
    "min",
    "max",
    "median",
    "distinct",
    "avg",
    "count",
    "stddev",
    "percentile",
    "first",
    "last",
    "increase",
  ),
  series: fc.array(path, { maxLength: 1 }),
  rank: fc.constantFrom(0, 10, 50, 99.9, 100),
  value,
  filters,
  by: fc.oneof(fc.constant([]), fc.uniqueArray(key, { maxLength: 2, selector: JSON.stringify })),
});

/** Arithmetic joins a grouped reduction with a plain one. */
export const metric = fc.oneof(
  { weight: 4, arbitrary: reduction },
  fc.record({ negated: reduction }),
  fc.record({
    transform: fc.constantFrom("rate", "cumulative", "offset"),
    of: reduction,
    back: fc.constantFrom(5000, 36e5),
  }),
  fc.record({
    operator,
    left: reduction,
    right: fc.oneof(
      constant,
      reduction.map((plain) => ({ ...plain, reducer: "count", by: [] })),
    ),
  }),
);
