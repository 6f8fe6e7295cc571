import type { Transfer } from "../../engine/driver/transfer_progress.ts";
import type { HttpRetryLimits } from "../../storage/http/client.ts";

/** The retry and timeout limits of a download. Times are in milliseconds. */
export interface RetryLimits extends HttpRetryLimits {
  /** How long running downloads may continue after the build has failed. */
  graceMs: number;
}

export const RETRY_LIMITS: RetryLimits = {
  attempts: 6,
  firstPauseMs: 500,
  longestPauseMs: 120_000,
  connectMs: 60_000,
  stallMs: 60_000,
  graceMs: 2000,
};

/** Local files that replace URLs in a test of a dataset. */
export interface FakeDownloads {
  folder: string;
  /** Maps a URL to a path in the folder. */
  paths: Record<string, string>;
}

/** A job's download options. Must be JSON-serialisable. */
export interface DownloadOptions {
  downloadDir: string;
  extractDir: string;
  manualDir: string;
  /** Reject a file whose checksum is unknown, and a manual file whose checksum differs. */
  forceChecksums: boolean;
  registerChecksums: boolean;
  maxSimultaneousDownloads: number;
  /**
   * Files that were fetched before this time are fetched again. It is a time and not a boolean, so
   * that the configs of one build share the files that the first one fetched.
   */
  staleBefore?: number;
  retryLimits: RetryLimits;
  fakeDownloads?: FakeDownloads;
}

export interface DownloadSettings extends DownloadOptions {
  checksumsFile: string;
}

export interface DownloadListener {
  log(message: string): void;
  warn(message: string): void;
  /** Counts one more file toward the progress that has this title. */
  transferStarted(title: string, total: number | undefined): Transfer;
}

/** What every part of the driver's work on downloads needs. */
export interface DownloadContext {
  settings: DownloadSettings;
  listener: DownloadListener;
  signal: AbortSignal;
}
