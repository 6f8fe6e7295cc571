import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { BOTH_RUNTIMES, shardline, succeed } from "../support/command.ts";
import { builtIn } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { expectWhole, troubled } from "./contract.ts";

const scratch = scratchFolders();
const LIMITED = ["build", "sample.ts", "--workers", "2", "--max_worker_memory_mb", "128"];

// Each runtime limits and measures memory in its own way.
describe.each(BOTH_RUNTIMES)("under %s", (runtime) => {
  const pause = "await new Promise((resolve) => setTimeout(resolve))";
  test.each([
    ["objects", "new Array(1e5).fill(0.5)", 3],
    ["buffers", `new Uint8Array(1e7).fill(1), ${pause}`, 3],
    // Deno cannot end this thread, so a retry would only take more memory.
    ["buffers without a pause", "new Uint8Array(1e6).fill(1)", runtime === "deno" ? 1 : 3],
  ])("a worker that fills its memory with %s is reported", async (_, item, attempts) => {
    const { folder, tries } = troubled(
      scratch,
      `for (const all = []; all.length < 4000;) all.push(${item});`,
    );
    const { status, stderr } = await shardline(runtime, folder, LIMITED);
    expect(stderr).toMatch(
      /Gave up on part 4 of 25 .*, because its worker ran out of memory\n.*--max_worker_memory_mb/,
    );
    expect([status, tries(), existsSync(builtIn(folder))]).toEqual([1, attempts, false]);
  });

  test("a worker that runs out of memory once does not fail the build", async () => {
    const { folder } = troubled(
      scratch,
      "for (const all = []; tries === 1 && all.length < 5000;) all.push(new Array(1e5).fill(0.5));",
    );
    expect((await succeed(runtime, folder, LIMITED)).stderr).toContain("ran out of memory");
    await expectWhole(folder);
  });
});
