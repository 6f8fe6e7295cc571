import process from "node:process";

const jsc = "Bun" in globalThis ? process.getBuiltinModule("bun:jsc") : undefined;

/**
 * Collects young garbage under Bun. Bun counts WASM memory as live heap, and would let garbage grow
 * to several times the sort buffer.
 */
export function collectGarbage(): void {
  (jsc as { edenGC(): void } | undefined)?.edenGC();
}
