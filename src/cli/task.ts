// The entry point of `deno task`, which moves to the checkout. Paths must mean what they meant
// where the user typed them.

import process from "node:process";
import { runCommand } from "./program.ts";

if (process.env.INIT_CWD) process.chdir(process.env.INIT_CWD);
await runCommand();
