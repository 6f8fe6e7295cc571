import { formatBytes, formatCount, formatSeconds, plural } from "../../platform/text.ts";
import { formatProgress } from "./progress_line.ts";

/** Sums the progress of the files that are being downloaded or extracted, and formats it. */
export class TransferProgress {
  readonly #title: string;
  readonly #started: number;
  readonly #files: { done: number; total: number | undefined }[] = [];
  #ended = 0;
  #succeeded = 0;
  /**
   * Bytes that this process transferred. Those from an earlier run or another process must not
   * count toward the rate.
   */
  #moved = 0;

  constructor(title: string, now: number) {
    this.#title = title;
    this.#started = now;
  }

  get finished(): boolean {
    return this.#ended === this.#files.length;
  }

  /** Whether every file succeeded and some bytes were actually transferred. */
  get hasTransferred(): boolean {
    return this.#succeeded === this.#files.length && this.#moved > 0;
  }

  add(total: number | undefined): Transfer {
    const file = { done: 0, total };
    this.#files.push(file);
    return {
      update: (moved, done, total) => {
        this.#moved += moved;
        [file.done, file.total] = [done, total];
      },
      end: (succeeded) => {
        this.#ended++;
        if (succeeded) this.#succeeded++;
        file.total = file.done;
      },
    };
  }

  format(now: number, withBar: boolean): string {
    const count = this.#files.length;
    const done = this.#files.reduce((sum, file) => sum + file.done, 0);
    // One file of unknown size makes the total unknown.
    const total = this.#files.reduce((sum, file) => sum + (file.total ?? NaN), 0);
    const seconds = Math.max(now - this.#started, 1) / 1000;
    const rate = this.#moved / seconds;
    const sized = total > 0 && !this.finished;
    const fraction = sized ? Math.min(done / total, 1) : this.#succeeded / count;
    const parts = [
      `${formatCount(this.#succeeded)}/${plural(count, "file")}`,
      // Beside the bar, 80 columns have no room for the total.
      sized && !withBar ? `${formatBytes(done)} of ${formatBytes(total)}` : formatBytes(done),
      `${formatBytes(rate)}/s`,
    ];
    if (this.finished) parts.push(formatSeconds(seconds));
    else if (total > done && rate > 0) parts.push(`${formatSeconds((total - done) / rate)} left`);
    return formatProgress({ title: this.#title, fraction, details: parts }, withBar);
  }
}

/** The progress of one file. */
export interface Transfer {
  /** Reports that `moved` more bytes have arrived, so that `done` of `total` are now present. */
  update(moved: number, done: number, total: number | undefined): void;
  end(succeeded: boolean): void;
}
