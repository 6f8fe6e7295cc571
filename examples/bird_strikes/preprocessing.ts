import type { Columns } from "shardline/components";

/** The columns of the table that are used. */
export interface Strike {
  "Effect Amount of damage": string;
  "Flight Date": string;
  "Aircraft Airline Operator": string;
  "Phase of flight": string;
  "Wildlife Size": string;
  "Wildlife Species": string;
  "Time of day": string;
  "Speed IAS in knots": bigint | null;
}

/** What `preprocessingFn` makes of a strike. */
export interface Prepared {
  speed: number;
  year: number;
  speedBand: number;
  size: number;
  phase: number;
  species: number;
  operator: number;
  damaged: boolean;
}

export function preprocessingFn(strike: Columns<Strike>): Columns<Prepared> {
  const speed = strike["Speed IAS in knots"];
  return {
    speed: speed.fill(speed.median()).zScore(),
    year: strike["Flight Date"].map((date) => Number(date.slice(0, 4))).minMax(),
    speedBand: speed.fill(0).quantileBuckets(6),
    size: strike["Wildlife Size"].vocabulary({ numOovBuckets: 1 }),
    phase: strike["Phase of flight"].vocabulary({ numOovBuckets: 1 }),
    species: strike["Wildlife Species"].vocabulary({ topK: 20, numOovBuckets: 2 }),
    operator: strike["Aircraft Airline Operator"].vocabulary({ minCount: 50, numOovBuckets: 1 }),
    damaged: strike["Effect Amount of damage"].map((damage) => damage !== "None"),
  };
}
