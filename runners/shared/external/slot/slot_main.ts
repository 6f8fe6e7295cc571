// The entry point of a slot: the process that a launcher talks to. Its one argument is the kit.

import process from "node:process";
import { createInterface } from "node:readline";
import { messageOf } from "../../../../src/platform/errors.ts";
import { writeOutputNow } from "../../../../src/platform/runtime/output_now.ts";
import { lineOf, type SlotReply } from "../protocol.ts";
import { Slot } from "./slot.ts";

const slot = new Slot(process.argv.at(-1)!, leave);

async function leave(): Promise<never> {
  await slot.close();
  process.exit(0);
}

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, leave);
createInterface({ input: process.stdin }).on("close", leave).on("line", async (line) => {
  const replies = await Promise.try(() => slot.answer(JSON.parse(line)))
    .catch((error): SlotReply[] => [{ error: messageOf(error) }]);
  if (!writeOutputNow(replies.map(lineOf).join(""))) await leave();
});
