/** A problem with a line of a text file. The caller adds the file name and line number. */
export class BadText extends Error {
  /** The line to report, if it is not the current one. */
  readonly line: number | undefined;

  constructor(reason: string, line?: number) {
    super(reason);
    this.line = line;
  }
}

/** One record is bad, and its parser can go on with the next. */
export class BadRecord extends BadText {}
