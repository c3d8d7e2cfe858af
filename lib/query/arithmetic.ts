import type { Arithmetic, Operator, Term } from "./language/syntax.js";

/** With a stride of 0, one number on the right serves every row. */
type Operation = (left: Float64Array, right: Float64Array, stride: number) => void;

// Each has a loop of its own: a call for every row would cost more than the operation.
const OPERATIONS: Record<Operator, Operation> = {
  "+": (left, right, stride) => {
    for (let index = 0; index < left.length; index++) left[index] += right[index * stride];
  },
  "-": (left, right, stride) => {
    for (let index = 0; index < left.length; index++) left[index] -= right[index * stride];
  },
  "*": (left, right, stride) => {
    for (let index = 0; index < left.length; index++) left[index] *= right[index * stride];
  },
  "/": (left, right, stride) => {
    for (let index = 0; index < left.length; index++) left[index] /= right[index * stride];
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
  const stride = tree.right.kind === "constant" ? 0 : 1;
  OPERATIONS[tree.operator](values, calculate(tree.right, stride ? length : 1, read), stride);
  return values;
}
