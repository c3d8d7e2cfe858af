import { grown } from "../columns/column.js";
import type { Allowance } from "../memory.js";

const PAIR_BYTES = 24;
const touched = new Int32Array(8);

/** Numbers the different pairs of ids, from 0, in a hash table with open addressing. */
export class Pairs {
  size = 0;
  /** From now on a new pair gets -1. */
  isClosed = false;
  /** Each pair's first and second id. */
  members = new Int32Array(64);
  /** A pair's number plus 1 and, in the bits that this leaves, its hash, which spares most looks at the members. */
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
    // With no branch to wait for, the processor fetches many slots at once, and the loop below finds them in its cache.
    for (let row = 0; row < length; row++) touched[row & 7] = slots[hashOf(firsts[row], seconds[row]) & last];
    for (let row = 0; row < length; row++) {
      const first = firsts[row];
      const second = seconds[row];
      const hash = hashOf(first, second);
      let id = -1;
      for (let slot = hash & last; (first | second) >= 0; slot = (slot + 1) & last) {
        id = (slots[slot] & last) - 1;
        if (id >= 0 && ((slots[slot] ^ hash) & ~last || members[2 * id] !== first || members[2 * id + 1] !== second))
          continue;
        if (id < 0 && !isClosed) {
          id = size++;
          slots[slot] = (hash & ~last) | size;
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
    const length = Math.max(2 ** Math.ceil(Math.log2(2 * pairs)), Math.min(8 * this.slots.length, 2 ** 21));
    // A fresh page that is read before it is written costs two page faults.
    const slots = new Int32Array(length).fill(0);
    const { members, size } = this;
    const last = slots.length - 1;
    for (let id = 0; id < size; id++) {
      const hash = hashOf(members[2 * id], members[2 * id + 1]);
      let slot = hash & last;
      while (slots[slot] !== 0) slot = (slot + 1) & last;
      slots[slot] = (hash & ~last) | (id + 1);
    }
    this.slots = slots;
  }
}

function hashOf(first: number, second: number): number {
  const mixed = Math.imul(first, 0x9e3779b1) ^ Math.imul(second + 1, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}
