import type { Engine, EngineOptions } from "../options.js";
import { jsKernel } from "./js.js";
import type { Kernel } from "./kernel.js";
import { loadWasmKernel } from "./wasm.js";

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
