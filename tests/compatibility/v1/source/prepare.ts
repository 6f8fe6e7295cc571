import type { Columns } from "shardline/components";

export function prepare({ age, city }: Columns) {
  return {
    age: age!.fill(age!.median()).zScore(),
    twice: age!.fill(0).map((n) => 2 * Number(n)),
    city: city!.vocabulary({ topK: 2, numOovBuckets: 5 }),
  };
}
