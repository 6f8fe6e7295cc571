// `deno test` type-checks all of Shardline first, which takes most of this file's time.

import { test } from "bun:test";
import { IS_SOAK } from "../support/command.ts";
import { expectPrintedCommandsToWork } from "../support/new_dataset.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

test.each([[["--dir", "it's mine"]], ...IS_SOAK ? [[[]]] : []])(
  "under deno, the commands that new prints with %p work as they are",
  (flags) => expectPrintedCommandsToWork("deno", scratch(), flags),
);
