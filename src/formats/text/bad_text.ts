/** What is wrong with a line of a text file. Whoever knows the file and the line adds them. */
export class BadText extends Error {
  /** The line to blame, if it is not the one at hand. */
  readonly line: number | undefined;

  constructor(reason: string, line?: number) {
    super(reason);
    this.line = line;
  }
}

/** One record is bad, and its parser can go on with the next. */
export class BadRecord extends BadText {}
