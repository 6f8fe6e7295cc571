/** How messages name a step. */
export interface Label {
  readonly name: string;
  /** Made where the user's code added the step. Its stack is read only when it is shown. */
  readonly site: Error;
}

export function label(name: string): Label {
  return { name, site: new Error() };
}
