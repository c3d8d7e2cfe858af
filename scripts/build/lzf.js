// Compiles the LZF kernel from AssemblyScript to WebAssembly.
import { MEMORY_SIZE } from "#lib/lzf/kernel/layout.js";
import { node } from "../project.js";

const pages = String(MEMORY_SIZE / 65536);
node(
  "node_modules/assemblyscript/bin/asc.js",
  "lib/lzf/kernel/assembly/index.ts",
  ...["--outFile", "dist/lzf/kernel/kernel.wasm"],
  ...["--optimizeLevel", "3", "--enable", "simd", "--runtime", "stub", "--noAssert"],
  ...["--initialMemory", pages, "--maximumMemory", pages],
);
