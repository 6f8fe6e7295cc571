import { runCommand } from "./program.ts";

await runCommand();
