import { readFileSync } from "node:fs";
import type * as generated from "../../../wasm/pkg/codec_bg.wasm.d.ts";

export type Exports = typeof generated;

let compiled: WebAssembly.Module | undefined;

function moduleBytes(): Uint8Array<ArrayBuffer> {
  return readFileSync(new URL("../../../wasm/pkg/codec_bg.wasm", import.meta.url));
}

/**
 * A new instance of the codec, with its own memory. wasm-bindgen's loader is not used because it
 * allows one instance per thread, and an instance's memory can be freed only by dropping it.
 */
export function instantiate(): Exports {
  compiled ??= new WebAssembly.Module(moduleBytes());
  // The one import sets up a table of JavaScript values, which no export uses.
  const imports = { "./codec_bg.js": { __wbindgen_init_externref_table: () => {} } };
  return new WebAssembly.Instance(compiled, imports).exports as unknown as Exports;
}
