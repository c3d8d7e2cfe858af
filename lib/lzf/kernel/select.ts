import { readFileSync } from "node:fs";
import type { Engine, EngineOptions } from "../options.js";
import { jsKernel } from "./js.js";
import type { Kernel } from "./kernel.js";

let wasm: Kernel | Error | undefined;

/** The engine that serves when none is asked for. */
export const defaultEngine = (): Engine => (kernelFor({}) === jsKernel ? "js" : "wasm");

/** A thread shares one kernel of each kind: their calls are synchronous and leave nothing that the next one needs. */
export function kernelFor({ engine }: EngineOptions): Kernel {
  if (engine === "js") return jsKernel;
  if (engine !== undefined && engine !== "wasm") throw new TypeError(`engine must be "wasm" or "js", not ${engine}`);
  wasm ??= loadWasmKernel();
  if (!(wasm instanceof Error)) return wasm;
  if (engine === undefined) return jsKernel;
  throw new Error(`the "wasm" engine cannot run here: ${wasm.message}`, { cause: wasm });
}

interface Exports extends Omit<Kernel, "memory"> {
  memory: { buffer: ArrayBuffer };
}

// Node's types leave WebAssembly out, and `--jitless` removes it.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** The kernel built from assembly/, or why this process cannot run it. */
function loadWasmKernel(): Kernel | Error {
  try {
    const code = readFileSync(new URL("kernel.wasm", import.meta.url));
    const { memory, encode, decode } = new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
    return { memory: new Uint8Array(memory.buffer), encode, decode };
  } catch (error) {
    return error as Error;
  }
}
