// Forces a garbage collection after heavy work, because request buffers and a query's arrays live outside V8's heap and
// pile up to well past 100 MiB. It pauses the whole process for about 10 ms, so a program that embeds us is spared it.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const COLLECT_EVERY_BYTES = 12 * 2 ** 20;

let allowed = false;
let collect: (() => void) | undefined;
let pendingBytes = 0;

/** For a process that runs nothing but Cuboid. */
export function allowForcedCollection(): void {
  allowed = true;
}

export function noteGarbage(bytes: number): void {
  pendingBytes += bytes;
  if (!allowed || pendingBytes < COLLECT_EVERY_BYTES) return;
  pendingBytes = 0;
  collect ??= globalThis.gc ?? exposeGc();
  setImmediate(collect);
}

function exposeGc(): () => void {
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc");
  setFlagsFromString("--no-expose-gc");
  return gc;
}
