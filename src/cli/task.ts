// The entry point of `deno task`, which changes directory to the checkout. Change back, so that
// paths are relative to where the user typed them.

import process from "node:process";
import { runCommand } from "./program.ts";

if (process.env.INIT_CWD) process.chdir(process.env.INIT_CWD);
await runCommand();
