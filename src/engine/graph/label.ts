/** How messages name a step. */
export interface Label {
  readonly name: string;
  /**
   * Captures the stack where user code added the step. The stack is only formatted when it is
   * shown.
   */
  readonly site: Error;
}

export function label(name: string): Label {
  return { name, site: new Error() };
}
