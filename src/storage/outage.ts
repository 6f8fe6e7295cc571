// A store that cannot be reached says nothing about the data in it. Its error may be wrapped many
// times on its way up, so the fact is kept here, where the error policy can ask for it.

let outages = 0;

/** For a store that gives up on a server, or has any other failure that is not the data's. */
export function noteOutage(): void {
  outages++;
}

/** Returns what tells whether this thread has had an outage since now. */
export function watchOutages(): () => boolean {
  const before = outages;
  return () => outages > before;
}
