import type { Transfer } from "../../engine/driver/transfer_progress.ts";
import type { HttpRetryLimits } from "../../storage/http/client.ts";

/** How patient a download is. Times are in milliseconds. */
export interface RetryLimits extends HttpRetryLimits {
  /** What running downloads are given to finish in, once the build has failed. */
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

/** Local files that answer URLs in a test of a dataset. */
export interface FakeDownloads {
  folder: string;
  /** From a URL to a path in the folder. */
  paths: Record<string, string>;
}

/** What the options of a job say about downloads. It is JSON. */
export interface DownloadOptions {
  downloadDir: string;
  extractDir: string;
  manualDir: string;
  /** Refuse a file whose checksum is unknown, and a manual one whose checksum differs. */
  forceChecksums: boolean;
  registerChecksums: boolean;
  maxSimultaneousDownloads: number;
  /**
   * What was fetched before this time is fetched again. It is a time and not a switch, so that the
   * configs of one build share what the first of them fetched.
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
