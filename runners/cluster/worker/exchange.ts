/**
 * One HTTP request and the callback for its response. No callback runs once `signal` is aborted.
 */
export interface Exchange {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: Uint8Array | undefined;
  signal: AbortSignal;
  /**
   * Receives the response's status and headers, and returns the callback for the body's chunks. A
   * chunk is valid only during its call. Both functions may throw.
   */
  onHead(status: number, header: (name: string) => string | undefined): (chunk: Uint8Array) => void;
}
