import type { Store } from "../store.ts";
import type { HttpRetryLimits } from "./client.ts";
import { HttpFiles } from "./files.ts";
import { cannotList, cannotWrite } from "./unsupported.ts";

/** With these limits, a read from a server that stays down fails after about ten seconds. */
const RETRY_LIMITS: HttpRetryLimits = {
  attempts: 8,
  firstPauseMs: 100,
  longestPauseMs: 60_000,
  connectMs: 30_000,
  stallMs: 30_000,
};

/**
 * A read-only store for any static web server. The code that makes requests is loaded on first use.
 */
export function createHttpStore(retryLimits: Partial<HttpRetryLimits> = {}): Store {
  let loading: Promise<HttpFiles> | undefined;
  const files = (): Promise<HttpFiles> =>
    loading ??= import("./files.ts")
      .then(({ HttpFiles }) => new HttpFiles({ ...RETRY_LIMITS, ...retryLimits }));
  const refuse = (location: string): Promise<never> => Promise.reject(cannotWrite(location));
  return {
    stat: async (location) => (await files()).stat(location),
    read: async (location, offset, target) => (await files()).read(location, offset, target),
    list: (folder) => ({
      [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(cannotList(folder)) }),
    }),
    write: refuse,
    delete: refuse,
    copy: (_, to) => refuse(to),
    move: (_, to) => refuse(to),
    createIfAbsent: refuse,
    compareAndSwap: refuse,
  };
}

export const httpStore: Store = createHttpStore();
