import process from "node:process";

const jsc = "Bun" in globalThis
  ? process.getBuiltinModule("bun:jsc") as { edenGC(): void; fullGC(): void }
  : undefined;

/**
 * The minimum interval between full collections. It grows if they would take over 2% of the time.
 */
const FULL_EVERY_MS = 500;
let nextFull = performance.now() + FULL_EVERY_MS;

/**
 * Collects garbage under Bun. Bun counts WASM memory as live heap, and would let garbage grow to
 * several times the sort buffer.
 */
export function collectGarbage(): void {
  if (!jsc) return;
  const started = performance.now();
  if (started < nextFull) return jsc.edenGC();
  jsc.fullGC();
  nextFull = started + Math.max(FULL_EVERY_MS, 50 * (performance.now() - started));
}
