import process from "node:process";

/** Whether this is `deno task test:soak`, which repeats tests in every combination. */
export const IS_SOAK = process.env.TEST_SUITE === "soak";
