/** One request, and what takes its answer. Nothing is called once `signal` is aborted. */
export interface Exchange {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: Uint8Array | undefined;
  signal: AbortSignal;
  /** Returns what takes the pieces of the body, each valid only during its call. Both may throw. */
  onHead(status: number, header: (name: string) => string | undefined): (piece: Uint8Array) => void;
}
