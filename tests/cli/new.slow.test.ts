// `deno test` type-checks all of Shardline first, which takes most of this file's time.

import { test } from "bun:test";
import { expectPrintedCommandsToWork } from "../support/new_dataset.ts";
import { scratchFolders } from "../support/scratch.ts";
import { inSoak } from "../support/soak.ts";

const scratch = scratchFolders();

test.each([[["--dir", "it's mine"]], ...inSoak([[]])])(
  "under deno, the commands that new prints with %p work as they are",
  (flags) => expectPrintedCommandsToWork("deno", scratch(), flags),
);
