// The kernel for where WebAssembly is off. It writes the same bytes as assembly/, which explains the search.
// Its widest exact copy is 4 bytes: a float64 would take 8, but may have its NaN bits changed.
import type { Kernel } from "./kernel.js";
import * as layout from "./layout.js";

// V8 folds a module's own constants into optimised code, but loads imported ones on every use.
const { INPUT, MAX_DISTANCE, MAX_HASH_BITS, MAX_LITERALS, MAX_MATCH, MEMORY_SIZE, OUTPUT, TABLE } = layout;
const memory = new Uint8Array(MEMORY_SIZE);
const words = new DataView(memory.buffer);
const table = new Uint16Array(memory.buffer, TABLE, 1 << MAX_HASH_BITS);

const wordAt = (at: number): number => words.getInt32(at, true);
const slotOf = (word: number, shift: number): number => Math.imul(word, 0x9e3779b1) >>> shift;

const copy8 = (from: number, to: number): void => {
  words.setInt32(to, wordAt(from), true);
  words.setInt32(to + 4, wordAt(from + 4), true);
};

const commonLength = (earlier: number, at: number, most: number): number => {
  for (let matched = 4; matched < most; matched += 4) {
    const difference = wordAt(earlier + matched) ^ wordAt(at + matched);
    if (difference !== 0) return Math.min(most, matched + ((31 - Math.clz32(difference & -difference)) >> 3));
  }
  return most;
};

const writeLiterals = (from: number, end: number, to: number): number => {
  while (from < end) {
    const count = Math.min(end - from, MAX_LITERALS);
    memory[to++] = count - 1;
    for (let done = 0; done < count; done += 8) copy8(from + done, to + done);
    from += count;
    to += count;
  }
  return to;
};

function encode(length: number): number {
  const bits = Math.min(MAX_HASH_BITS, 32 - Math.clz32(length | 255));
  const shift = 32 - bits;
  table.fill(0, 0, 1 << bits);
  const end = INPUT + length;
  let literals = INPUT;
  let at = INPUT + 1;
  let to = OUTPUT;
  while (at <= end - 4) {
    const word = wordAt(at);
    const slot = slotOf(word, shift);
    const earlier = INPUT + table[slot];
    table[slot] = at - INPUT;
    const back = at - earlier - 1;
    if (((wordAt(earlier) ^ word) | (back & -MAX_DISTANCE)) !== 0) {
      at++;
      continue;
    }
    const matched = commonLength(earlier, at, Math.min(MAX_MATCH, end - at));
    to = writeLiterals(literals, at, to);
    memory[to++] = (Math.min(matched - 2, 7) << 5) | (back >> 8);
    if (matched > 8) memory[to++] = matched - 9;
    memory[to++] = back;
    table[slotOf(wordAt(at + 1), shift)] = at + 1 - INPUT;
    at += matched;
    table[slotOf(wordAt(at - 1), shift)] = at - 1 - INPUT;
    literals = at;
  }
  return writeLiterals(literals, end, to) - OUTPUT;
}

function decode(length: number, history: number, room: number): number {
  const end = INPUT + length;
  const full = OUTPUT + history + room;
  let at = INPUT;
  let to = OUTPUT + history;
  while (at < end && to <= full) {
    const token = memory[at++];
    if (token < 32) {
      copy8(at, to);
      for (let done = 8; done <= token; done += 8) copy8(at + done, to + done);
      at += token + 1;
      to += token + 1;
      continue;
    }
    let count = (token >> 5) + 2;
    if (count === 9) count += memory[at++];
    const from = to - ((token & 31) << 8) - memory[at++] - 1;
    if (from < OUTPUT) return -1;
    if (to - from < 4) for (let done = 0; done < count; done++) memory[to + done] = memory[from + done];
    else {
      copy8(from, to);
      copy8(from + 8, to + 8);
      for (let done = 16; done < count; done += 8) copy8(from + done, to + done);
    }
    to += count;
  }
  return at === end && to <= full ? to - OUTPUT - history : -1;
}

export const jsKernel: Kernel = { memory, encode, decode };
