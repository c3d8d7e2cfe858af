// The WebAssembly kernel; ../kernel.ts states its contract. WebAssembly is little-endian on every machine.
export { decode } from "./decode";
export { encode } from "./encode";
