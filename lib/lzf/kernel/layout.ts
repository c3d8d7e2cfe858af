// The format's limits and the map of a kernel's memory. TypeScript and AssemblyScript both compile this file.

export const MAX_CHUNK = 65535;
export const MAX_DISTANCE = 8192;
export const MAX_LITERALS = 32;
export const MAX_MATCH = 264;

/** The encoder's hash table: 16-bit positions, at most 2 ** MAX_HASH_BITS of them. */
export const TABLE = 0;
export const MAX_HASH_BITS = 14;

// Slack around each area takes a chunk header, the overshoot of wide copies and the growth of incompressible input.
export const INPUT = 0x8040;
export const OUTPUT = 0x1b000;
export const MEMORY_SIZE = 0x30000;
