import { INPUT, MAX_DISTANCE, MAX_HASH_BITS, MAX_LITERALS, MAX_MATCH, OUTPUT, TABLE } from "../layout";

/**
 * A greedy search in a hash table of latest positions. It hashes 4 bytes though the format allows matches of 3:
 * those save a byte at best, cost a token on both sides, and often hide a longer match.
 * Positions count from INPUT, which each load adds as its constant offset.
 */
export function encode(length: i32): i32 {
  // Clearing the table keeps the output a function of the input. A small input clears only a small table.
  const bits = min(MAX_HASH_BITS, 32 - clz(length | 255));
  const shift = 32 - bits;
  memory.fill(TABLE, 0, 2 << bits);
  const last = length - 4;
  let literals = 0;
  let at = 1;
  let to = OUTPUT;
  while (at <= last) {
    const word = load<u32>(at, INPUT);
    const slot = slotOf(word, shift);
    const earlier = i32(load<u16>(slot, TABLE));
    store<u16>(slot, at, TABLE);
    const back = at - earlier - 1;
    // One branch for both "other bytes" and "too far", as neither is predictable.
    if ((load<u32>(earlier, INPUT) ^ word) | (back & -MAX_DISTANCE)) {
      at++;
      continue;
    }
    const matched = commonLength(earlier, at, min(MAX_MATCH, length - at));
    to = writeMatch(matched, back, writeLiterals(literals, at, to));
    // Of the positions inside a match, the second and the last gain the most size for their time.
    remember(at + 1, shift);
    at += matched;
    remember(at - 1, shift);
    literals = at;
  }
  return writeLiterals(literals, length, to) - OUTPUT;
}

@inline
function slotOf(word: u32, shift: i32): u32 {
  return ((word * 0x9e3779b1) >>> shift) << 1;
}

@inline
function remember(at: i32, shift: i32): void {
  store<u16>(slotOf(load<u32>(at, INPUT), shift), at, TABLE);
}

@inline
function commonLength(earlier: i32, at: i32, most: i32): i32 {
  let matched = 4;
  let step: i32;
  do {
    step = ctz(~i8x16.bitmask(i8x16.eq(v128.load(earlier + matched, INPUT), v128.load(at + matched, INPUT))));
    matched += step;
  } while (step === 16 && matched < most);
  return min(matched, most);
}

/** Writes a whole run's room even for no literals, and then does not advance: that is cheaper than a branch. */
@inline
function writeLiterals(from: i32, end: i32, to: i32): i32 {
  for (; end - from > MAX_LITERALS; from += MAX_LITERALS, to += MAX_LITERALS + 1) writeRun(from, MAX_LITERALS, to);
  writeRun(from, end - from, to);
  return to + end - from + i32(end > from);
}

@inline
function writeRun(from: i32, count: i32, to: i32): void {
  store<u8>(to, count - 1);
  v128.store(to, v128.load(from, INPUT), 1);
  v128.store(to, v128.load(from, INPUT + 16), 17);
}

@inline
function writeMatch(matched: i32, back: i32, to: i32): i32 {
  const long = i32(matched > 8);
  store<u8>(to, (min(matched - 2, 7) << 5) | (back >> 8));
  store<u8>(to, matched - 9, 1);
  store<u8>(to + long, back, 1);
  return to + 2 + long;
}
