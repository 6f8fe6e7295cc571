import { test } from "bun:test";
import { IS_SOAK } from "./command.ts";

/** Like `test`, for a repetition of what another test checks. It runs only in the soak. */
export const soakTest = (...args) => IS_SOAK && test(...args);

/** Cases for `test.each` that are only repeated in the soak. */
export const inSoak = (...cases) => IS_SOAK ? cases : [];
