import { INPUT, OUTPUT } from "../layout";

/**
 * Mispredicted branches are what a decoder spends its time on. So each turn takes a literal run, if there is one, and
 * then a match, and copies 32 bytes for either whatever its length; the next token overwrites the excess.
 */
export function decode(length: i32, history: i32, room: i32): i32 {
  const end = INPUT + length;
  const full = OUTPUT + history + room;
  let at = INPUT;
  let to = OUTPUT + history;
  // One turn may overshoot either end, into the slack; the last line then refuses the block.
  while (at < end && to <= full) {
    const first = i32(load<u8>(at));
    copy32(at + 1, to);
    to = select(to + first + 1, to, first < 32);
    at = select(at + first + 2, at, first < 32);

    const token = i32(load<u8>(at));
    if (token < 32 || at >= end) continue;
    const long = (token + 32) >> 8;
    const count = (token >> 5) + 2 + (i32(load<u8>(at, 1)) & -long);
    const distance = ((token & 31) << 8) + i32(load<u8>(at + long, 1)) + 1;
    if (to - distance < OUTPUT) return -1;
    copy32(to - distance, to);
    if (distance < 16) {
      if (count > distance) repeatPattern(distance, to, to + count);
    } else if (count > 32) copyUpTo(distance, to + 32, to + count);
    at += 2 + long;
    to += count;
  }
  return at === end && to <= full ? to - OUTPUT - history : -1;
}

@inline
function copy32(from: i32, to: i32): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** Needs a distance of at least 16, so that no load reads what the same step has yet to write. */
@inline
function copyUpTo(distance: i32, to: i32, end: i32): void {
  for (; to < end; to += 16) v128.store(to, v128.load(to - distance));
}

/** Lays down 16 bytes singly. From there a multiple of the distance is far enough for wide copies. */
@inline
function repeatPattern(distance: i32, to: i32, end: i32): void {
  const singly = min(to + 16, end);
  for (; to < singly; to++) store<u8>(to, load<u8>(to - distance));
  if (to < end) copyUpTo(distance * (15 / distance + 1), to, end);
}
