// Records store outages. An unreachable store does not mean that its data is bad, so such an error
// must not make an example be skipped. The error may be wrapped many times on its way up, so
// outages are counted here, where the error policy can check for them.

let outages = 0;

/** Call when a store gives up on a server, or fails for any other reason than bad data. */
export function noteOutage(): void {
  outages++;
}

/** Returns a function that reports whether this thread has had an outage since this call. */
export function watchOutages(): () => boolean {
  const before = outages;
  return () => outages > before;
}
