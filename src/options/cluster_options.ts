import type { Attachments, CoordinatorSettings } from "../engine/job/runner.ts";
import { UsageError } from "../platform/errors.ts";
import { givenToken } from "../platform/http/access.ts";
import { checkCount, flagOf } from "../platform/options.ts";
import { describeValue } from "../platform/text.ts";
import { isFileLike } from "../storage/file_handle.ts";
import { toLocation } from "../storage/location.ts";

type Place = string | URL;

/** Options of jobs whose workers are on other machines. */
export interface ClusterOptions {
  /** Where the coordinator listens. By default 127.0.0.1. */
  host?: string;
  /** The coordinator's port. By default 7428. 0 picks any free port. */
  port?: number;
  /** The token that workers must send. By default `$SHARDLINE_TOKEN`, or else a new one. */
  token?: string;
  /** A certificate chain in PEM, with which the coordinator serves HTTPS. */
  tlsCert?: Place;
  /** The certificate's private key in PEM. */
  tlsKey?: Place;
  /** A task is reassigned after this many seconds without a heartbeat. By default 30. */
  leaseSeconds?: number;
  /** How many backup attempts may run in parallel with a slow one. By default 1. */
  maxBackups?: number;
  /** Files and folders that workers may read, besides the job's inputs. */
  share?: Place | readonly Place[];
  /** A package.json whose dependencies are installed on workers, and not bundled. */
  setupFile?: Place;
  /** npm tarballs that are installed on workers, and not bundled. */
  extraPackage?: Place | readonly Place[];
}

const DEFAULT_PORT = 7428;

export const COORDINATOR_OPTIONS = [
  "host",
  "port",
  "token",
  "tlsCert",
  "tlsKey",
  "leaseSeconds",
  "maxBackups",
] as const;

export const CLUSTER_OPTIONS = [
  ...COORDINATOR_OPTIONS,
  "share",
  "setupFile",
  "extraPackage",
] as const;

export function locationsIn(name: string, given: Place | readonly Place[] | undefined): string[] {
  return [given ?? []].flat().map((place) => {
    if (isFileLike(place)) return toLocation(place);
    throw new UsageError(`${flagOf(name)} needs a path, but got ${describeValue(place)}`);
  });
}

/**
 * The local runner accepts these options and ignores them, since it already has access to
 * everything.
 */
export function parseAttachments({ share, setupFile, extraPackage }: ClusterOptions): Attachments {
  return {
    share: locationsIn("share", share),
    setupFile: locationsIn("setupFile", setupFile)[0],
    extraPackages: locationsIn("extraPackage", extraPackage),
  };
}

export function parseCoordinatorOptions(
  runner: string,
  options: ClusterOptions,
): CoordinatorSettings {
  const misplaced = COORDINATOR_OPTIONS.find((name) => options[name] !== undefined);
  if (misplaced && runner !== "cluster") {
    throw new UsageError(`${flagOf(misplaced)} needs --runner cluster`);
  }
  const { host, port = DEFAULT_PORT, leaseSeconds = 30, maxBackups = 1 } = options;
  checkCount("port", port, 0, 65_535);
  checkCount("leaseSeconds", leaseSeconds, 1, 86_400);
  checkCount("maxBackups", maxBackups, 0);
  const [[cert], [key]] = [
    locationsIn("tlsCert", options.tlsCert),
    locationsIn("tlsKey", options.tlsKey),
  ];
  if (!cert !== !key) throw new UsageError("--tls_cert and --tls_key must be given together");
  return {
    host,
    port,
    token: givenToken(options.token),
    tls: cert && key ? { cert, key } : undefined,
    leaseMs: 1000 * leaseSeconds,
    maxBackups,
  };
}
