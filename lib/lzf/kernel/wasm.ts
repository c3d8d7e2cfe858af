import { readFileSync } from "node:fs";
import type { Kernel } from "./kernel.js";

interface Exports extends Omit<Kernel, "memory"> {
  memory: { buffer: ArrayBuffer };
}

// Node's types leave WebAssembly out, and `--jitless` removes it.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** The kernel built from assembly/, or why this process cannot run it. */
export function loadWasmKernel(): Kernel | Error {
  try {
    const code = readFileSync(new URL("kernel.wasm", import.meta.url));
    const { memory, encode, decode } = new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
    return { memory: new Uint8Array(memory.buffer), encode, decode };
  } catch (error) {
    return error as Error;
  }
}
