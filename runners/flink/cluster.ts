// Which Flink cluster is meant, and what it says of itself.

import { join } from "node:path";
import { decodeText } from "../../src/platform/encodings.ts";
import { messageOf, ShardlineError, UsageError } from "../../src/platform/errors.ts";
import { displayPath, quote } from "../../src/platform/text.ts";
import { bareHost } from "../../src/platform/urls.ts";
import { readIfPresent } from "../../src/storage/bytes.ts";

const ANSWER_MS = 10_000;

/** Beam's words for an embedded cluster give `undefined`. */
export function parseMaster(master: string | undefined): URL | undefined {
  if (master === undefined || master === "[auto]" || master === "[local]") return undefined;
  const bare = /:\d+(\/|$)/.test(master) ? master : master.replace(/\/?$/, ":8081");
  const url = URL.parse(master.includes("://") ? master : `http://${bare}`);
  // The dashboard's own address has a fragment.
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

/** Asks a cluster, so that a wrong address is found before anything is installed or built. */
export async function versionAt(master: URL, signal: AbortSignal | undefined): Promise<string> {
  const timeout = AbortSignal.timeout(ANSWER_MS);
  const refuse = (found: string): never => {
    signal?.throwIfAborted();
    throw new ShardlineError(
      `Cannot use the Flink cluster at ${master.origin}: expected Flink's REST API, but ${found}. ` +
        "--flink_master is the address of its dashboard",
    );
  };
  const answer = await fetch(new URL("/config", master), {
    signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    redirect: "manual",
  }).catch((error) =>
    refuse(`nothing answered (${timeout.aborted ? "timed out" : messageOf(error.cause ?? error)})`)
  );
  const version = (await answer.json().catch(() => undefined))?.["flink-version"];
  return /^\d+\.\d+\.\d+/.exec(version)?.[0] ??
    refuse(`another server answered, with status ${answer.status}`);
}

export interface ConfFolder {
  /** For Flink itself to read. */
  folder: string | undefined;
  /** Those that we must know of, or that Flink would not read. */
  settings: Record<string, string>;
}

/** Flink 2 no longer reads flink-conf.yaml, which TFDS's users have. It is lines of `name: value`. */
export async function readConfFolder(folder: string | undefined): Promise<ConfFolder> {
  if (folder === undefined) return { folder, settings: {} };
  async function read(name: string): Promise<string | undefined> {
    // Not through a handle, which would make the file an input of a workflow's component.
    const bytes = await readIfPresent(join(folder!, name));
    if (!bytes) return undefined;
    // Flink's names are ASCII, and a comment in some code page is no reason to refuse the file.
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
  // The name may be written whole, or nested.
  const target = /^execution(?:\.|:.*(?:\n(?:[ #].*)?)*?\n +)target *: *["']?([\w-]+)/m.exec(
    current,
  )?.[1];
  return { folder, settings: target ? { "execution.target": target } : {} };
}
