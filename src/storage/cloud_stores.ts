import process from "node:process";
import type { Scheme } from "./cloud/address.ts";
import type { Provider } from "./cloud/provider.ts";
import { VARIABLES } from "./cloud/variables.ts";
import type { HttpRetryLimits } from "./http/client.ts";
import type { Store } from "./store.ts";

/** Requests to a server that stays down or keeps throttling fail after about a minute. */
const RETRY_LIMITS: HttpRetryLimits = {
  attempts: 11,
  firstPauseMs: 100,
  longestPauseMs: 30_000,
  connectMs: 30_000,
  stallMs: 30_000,
};

const PROVIDERS: Record<Scheme, (limits: HttpRetryLimits) => Promise<Provider>> = {
  gs: async (limits) => new (await import("./gcs/gcs.ts")).Gcs(limits),
  s3: async (limits) => new (await import("./s3/s3.ts")).S3(limits),
};

/** The buckets of one cloud. The code that makes requests loads on first use. */
export function createCloudStore(scheme: Scheme, options: Partial<HttpRetryLimits> = {}): Store {
  const limits = { ...RETRY_LIMITS, ...options };
  let current: { settings: string; store: Promise<Store> } | undefined;

  async function load(): Promise<Store> {
    const { ObjectStore } = await import("./cloud/object_store.ts");
    return new ObjectStore(await PROVIDERS[scheme](limits), limits);
  }

  /** A program may set other credentials or another endpoint while it runs. */
  function store(): Promise<Store> {
    const settings = VARIABLES[scheme].map((name) => process.env[name]).join("\0");
    if (current?.settings !== settings) current = { settings, store: load() };
    return current.store;
  }

  return {
    stat: async (...args) => (await store()).stat(...args),
    read: async (...args) => (await store()).read(...args),
    write: async (...args) => (await store()).write(...args),
    async *list(...args) {
      yield* (await store()).list(...args);
    },
    delete: async (...args) => (await store()).delete(...args),
    copy: async (...args) => (await store()).copy(...args),
    move: async (...args) => (await store()).move(...args),
    createIfAbsent: async (...args) => (await store()).createIfAbsent(...args),
    compareAndSwap: async (...args) => (await store()).compareAndSwap(...args),
  };
}

export const cloudStores: Record<Scheme, Store> = {
  gs: createCloudStore("gs"),
  s3: createCloudStore("s3"),
};
