import type { Arithmetic, Operator, Term } from "./language/syntax.js";

type Operation = (left: Float64Array, right: Float64Array) => void;

// Each has a loop of its own: a call for every row would cost more than the operation.
const OPERATIONS: Record<Operator, Operation> = {
  "+": (left, right) => {
    for (let index = 0; index < left.length; index++) left[index] += right[index];
  },
  "-": (left, right) => {
    for (let index = 0; index < left.length; index++) left[index] -= right[index];
  },
  "*": (left, right) => {
    for (let index = 0; index < left.length; index++) left[index] *= right[index];
  },
  "/": (left, right) => {
    for (let index = 0; index < left.length; index++) left[index] /= right[index];
  },
};

/** Works out a tree for every row or bucket at once. `read` must return an array that may be overwritten. */
export function calculate<Leaf extends Term>(
  tree: Arithmetic<Leaf>,
  length: number,
  read: (leaf: Leaf) => Float64Array,
): Float64Array {
  if (tree.kind === "constant") return new Float64Array(length).fill(tree.value);
  if (tree.kind === "negate") {
    const values = calculate(tree.operand, length, read);
    for (let index = 0; index < length; index++) values[index] = -values[index];
    return values;
  }
  if (tree.kind !== "binary") return read(tree);
  const values = calculate(tree.left, length, read);
  OPERATIONS[tree.operator](values, calculate(tree.right, length, read));
  return values;
}
