import { grown } from "../columns/column.js";
import type { Allowance } from "../memory.js";

const PAIR_BYTES = 24;

/** Numbers the different pairs of ids, from 0, in a hash table with open addressing. */
export class Pairs {
  size = 0;
  /** From now on a new pair gets -1. */
  isClosed = false;
  /** Each pair's first and second id. */
  members = new Int32Array(64);
  /** A pair's number plus 1. */
  private slots = new Int32Array(64);

  constructor(private readonly memory: Allowance) {}

  get bytes(): number {
    return this.size * PAIR_BYTES;
  }

  /** Writes the number of each pair over its first id. A pair with -1 in it gets -1. */
  encode(firsts: Int32Array, seconds: Int32Array, length: number): void {
    this.reserve(this.size + length);
    const { members, slots, isClosed } = this;
    const last = slots.length - 1;
    let { size } = this;
    for (let row = 0; row < length; row++) {
      const first = firsts[row];
      const second = seconds[row];
      let id = -1;
      for (let slot = hashOf(first, second) & last; (first | second) >= 0; slot = (slot + 1) & last) {
        id = slots[slot] - 1;
        if (id >= 0 && (members[2 * id] !== first || members[2 * id + 1] !== second)) continue;
        if (id < 0 && !isClosed) {
          id = size++;
          slots[slot] = size;
          members[2 * id] = first;
          members[2 * id + 1] = second;
        }
        break;
      }
      firsts[row] = id;
    }
    const added = size - this.size;
    this.size = size;
    this.memory.take(added * PAIR_BYTES);
  }

  private reserve(pairs: number): void {
    this.members = grown(this.members, 2 * pairs);
    if (pairs * 2 <= this.slots.length) return;
    // Growing is most of the cost, so it goes in large steps while the table is small.
    const slots = new Int32Array(2 ** Math.ceil(Math.log2(pairs * (pairs < 2 ** 19 ? 8 : 2))));
    const { members, size } = this;
    const last = slots.length - 1;
    for (let id = 0; id < size; id++) {
      let slot = hashOf(members[2 * id], members[2 * id + 1]) & last;
      while (slots[slot] !== 0) slot = (slot + 1) & last;
      slots[slot] = id + 1;
    }
    this.slots = slots;
  }
}

function hashOf(first: number, second: number): number {
  const mixed = Math.imul(first, 0x9e3779b1) ^ Math.imul(second + 1, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}
