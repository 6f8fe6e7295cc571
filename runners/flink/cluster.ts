// Finds the Flink cluster's address, version and settings.

import { join } from "node:path";
import { decodeText } from "../../src/platform/encodings.ts";
import { messageOf, ShardlineError, UsageError } from "../../src/platform/errors.ts";
import { displayPath, quote } from "../../src/platform/text.ts";
import { bareHost } from "../../src/platform/urls.ts";
import { readIfPresent } from "../../src/storage/bytes.ts";

const TIMEOUT_MS = 10_000;

/** Returns `undefined` for an embedded cluster, including Beam's "[auto]" and "[local]". */
export function parseMaster(master: string | undefined): URL | undefined {
  if (master === undefined || master === "[auto]" || master === "[local]") return undefined;
  const bare = /:\d+(\/|$)/.test(master) ? master : master.replace(/\/?$/, ":8081");
  const url = URL.parse(master.includes("://") ? master : `http://${bare}`);
  // Ignore the fragment, so that a URL copied from the dashboard works.
  if (url && /^https?:$/.test(url.protocol) && url.href.split("#")[0] === `${url.origin}/`) {
    return url;
  }
  throw new UsageError(
    `--flink_master must be a REST address such as "host:8081", but is ${
      quote(displayPath(master))
    }`,
  );
}

export function settingsOfMaster(master: URL): Record<string, string> {
  const isSecure = master.protocol === "https:";
  return {
    "execution.target": "remote",
    "rest.address": bareHost(master),
    "rest.port": master.port || (isSecure ? "443" : "80"),
    ...isSecure && { "security.ssl.rest.enabled": "true" },
  };
}

/**
 * Asks the cluster for its version. This also detects a wrong address before anything is installed
 * or built.
 */
export async function versionAt(master: URL, signal: AbortSignal | undefined): Promise<string> {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  const fail = (found: string): never => {
    signal?.throwIfAborted();
    throw new ShardlineError(
      `Cannot use the Flink cluster at ${master.origin}: expected Flink's REST API, ` +
        `but ${found}. --flink_master is the address of its dashboard`,
    );
  };
  const response = await fetch(new URL("/config", master), {
    signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    redirect: "manual",
  }).catch((error) =>
    fail(`nothing answered (${timeout.aborted ? "timed out" : messageOf(error.cause ?? error)})`)
  );
  const version = (await response.json().catch(() => undefined))?.["flink-version"];
  return /^\d+\.\d+\.\d+/.exec(version)?.[0] ??
    fail(`another server answered, with status ${response.status}`);
}

export interface ConfFolder {
  /** The folder to pass to Flink, if Flink can read it. */
  folder: string | undefined;
  /** The settings that Shardline needs to know, or that Flink would not read itself. */
  settings: Record<string, string>;
}

/**
 * Reads `--flink_conf_dir`. Flink 2 no longer reads flink-conf.yaml, which TFDS's users have, so
 * its `name: value` lines are parsed here.
 */
export async function readConfFolder(folder: string | undefined): Promise<ConfFolder> {
  if (folder === undefined) return { folder, settings: {} };
  async function read(name: string): Promise<string | undefined> {
    // Not through a handle, which would make the file an input of a workflow's component.
    const bytes = await readIfPresent(join(folder!, name));
    if (!bytes) return undefined;
    // Setting names are ASCII, so accept a file whose comments are not UTF-8.
    const text = decodeText(bytes, "utf-8") ?? new TextDecoder("latin1").decode(bytes);
    return text.replace(/\r\n?/g, "\n");
  }
  const legacy = await read("flink-conf.yaml");
  if (legacy !== undefined) {
    const pairs = legacy.split("\n").flatMap((line) => {
      const [, name, , value] = /^\s*([^\s=#]+?)\s*:\s+(["']?)(.+?)\2\s*(?:#.*)?$/.exec(line) ?? [];
      return name && !value!.startsWith("#") ? [[name, value]] : [];
    });
    return { folder: undefined, settings: Object.fromEntries(pairs) };
  }
  const current = await read("config.yaml");
  if (current === undefined) {
    throw new UsageError(
      `--flink_conf_dir needs a folder with config.yaml or flink-conf.yaml, and ${
        displayPath(folder)
      } has neither`,
    );
  }
  // The setting may be written as `execution.target`, or as nested YAML.
  const target = /^execution(?:\.|:.*(?:\n(?:[ #].*)?)*?\n +)target *: *["']?([\w-]+)/m.exec(
    current,
  )?.[1];
  return { folder, settings: target ? { "execution.target": target } : {} };
}
