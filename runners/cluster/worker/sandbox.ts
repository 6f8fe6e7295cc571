// What the dataset's code may do under `worker --sandbox`, as Deno's permissions.

import { join } from "node:path";
import process from "node:process";
import { UsageError } from "../../../src/platform/errors.ts";
import { RUNTIME } from "../../../src/platform/runtime/own_command.ts";
import { IS_BUILT, OWN_FOLDER, PACKAGE_FOLDER } from "../../../src/platform/runtime/own_copy.ts";
import { quote } from "../../../src/platform/text.ts";
import { permissionsFor } from "../../../src/storage/cloud_permissions.ts";
import type { WorkerAssignment } from "./assignment.ts";

/** The readable parts of Shardline's folder. The rest may contain the user's own files. */
const OWN_PARTS = ["src", "runners", "wasm/pkg", "node_modules", "package.json"];

/** Environment variables that Deno needs, or that affect how text and times are formatted. */
const ALLOWED_VARIABLES =
  /^(HOME|XDG_CACHE_HOME|DENO_DIR|DENO_CERT|DENO_TLS_CA_STORE|NO_COLOR|TZ|LANG|LC_\w+|(HTTPS?|NO)_PROXY)$/i;

const HOST = /^(\*\.)?([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i;

export interface Sandbox {
  /** Hosts to allow in addition to those that the job needs. */
  hosts: readonly string[];
}

export interface Confinement {
  permissions: string[];
  env: Record<string, string | undefined>;
}

export function sandboxFor(wanted: boolean, hosts: readonly string[] = []): Sandbox | undefined {
  if (!wanted && hosts.length > 0) throw new UsageError("--allow_hosts needs --sandbox");
  if (wanted && RUNTIME !== "deno") {
    const reason = RUNTIME === "bun"
      ? "Bun has no permissions"
      : "Node cannot allow only some hosts";
    throw new UsageError(`--sandbox needs Deno, because ${reason}`);
  }
  const invalid = hosts.find((host) => !HOST.test(host));
  if (invalid !== undefined) {
    throw new UsageError(`--allow_hosts takes HOST or HOST:PORT, but got ${quote(invalid)}`);
  }
  return wanted ? { hosts } : undefined;
}

function hostAndPort(url: string): string {
  const { hostname, port, protocol } = new URL(url);
  return `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
}

/** An installed package has its dependencies in the node_modules folders around it. */
function ownPaths(): string[] {
  if (!IS_BUILT) return OWN_PARTS.map((part) => OWN_FOLDER + part);
  const outermost = /^.*?[\\/]node_modules(?=[\\/])/.exec(PACKAGE_FOLDER)?.[0];
  return [OWN_FOLDER, outermost ?? join(PACKAGE_FOLDER, "node_modules")];
}

/** In Deno's permission flags, a comma in a path is escaped by doubling it. */
const listOf = (paths: string[]): string => paths.map((p) => p.replaceAll(",", ",,")).join();

export function confinementFor(
  sandbox: Sandbox,
  { address, description: { stores }, code }: WorkerAssignment,
  scratch: string,
): Confinement {
  const needs = stores.map((store) =>
    /^https?:/i.test(store)
      ? { hosts: [hostAndPort(store)], variables: [], files: [] }
      : permissionsFor(store)
  );
  const hosts = [
    hostAndPort(address.url),
    ...sandbox.hosts,
    ...needs.flatMap(({ hosts }) => hosts),
  ];
  const variables = needs.flatMap(({ variables }) => variables);
  const readable = [
    scratch,
    ...code ? [code] : [],
    ...ownPaths(),
    ...needs.flatMap(({ files }) => files),
  ];
  return {
    permissions: [
      `--allow-read=${listOf(readable)}`,
      `--allow-write=${listOf([scratch])}`,
      `--allow-net=${hosts.filter((host) => HOST.test(host)).join()}`,
      "--allow-env",
      "--allow-sys=cpus,homedir,hostname,osRelease,systemMemoryInfo,uid,gid",
      // Otherwise an import could still reach a few well-known hosts.
      "--no-remote",
      "--deny-import",
      "--no-prompt",
    ],
    env: Object.fromEntries(
      Object.entries(process.env)
        .filter(([name]) => ALLOWED_VARIABLES.test(name) || variables.includes(name)),
    ),
  };
}

/** Rewrites Deno's permission errors, which suggest flags that `shardline worker` does not have. */
export function rewritePermissionError(message: string): string {
  return message.replace(
    /run again with the --allow-(\w+) flag/g,
    (_, kind) =>
      `which the worker's --sandbox does not allow${
        kind === "net" ? " without --allow_hosts" : ""
      }`,
  );
}
