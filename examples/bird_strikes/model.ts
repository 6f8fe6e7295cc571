// Logistic regression, and the component that fits it.

import { Artifact, defineComponent, TransformArtifact } from "shardline/components";
import type { Prepared } from "./preprocessing.ts";

/** A weight for each term that `termsOf` gives. */
export type Weights = Record<string, number>;

export class ModelArtifact extends Artifact {
  weights(): Promise<Weights> {
    return this.readJson("weights.json");
  }
}

const NUMBERS = ["speed", "year"] as const;
const CATEGORIES = ["speedBand", "size", "phase", "species", "operator"] as const;

function termsOf(strike: Omit<Prepared, "damaged">): [name: string, value: number][] {
  return [
    ["bias", 1],
    ...NUMBERS.map((name): [string, number] => [name, strike[name]]),
    ...CATEGORIES.map((name): [string, number] => [`${name} ${strike[name]}`, 1]),
  ];
}

/** The probability of damage. */
export function predict(weights: Weights, strike: Omit<Prepared, "damaged">): number {
  const sum = termsOf(strike).reduce((sum, [name, value]) => sum + (weights[name] ?? 0) * value, 0);
  return 1 / (1 + Math.exp(-sum));
}

export const trainer = defineComponent({
  name: "trainer",
  inputs: { examples: TransformArtifact },
  output: ModelArtifact,
  async run({ examples, epochs }: { examples: TransformArtifact; epochs: number }, { writeJson }) {
    const dataset = await examples.open<Prepared>();
    const weights: Weights = {};
    let step = 0;
    for await (const strike of dataset.read({ split: "train", shuffle: { seed: 1 }, epochs })) {
      const error = predict(weights, strike) - Number(strike.damaged);
      const rate = 0.05 / (1 + step++ / 10_000);
      for (const [name, value] of termsOf(strike)) {
        weights[name] = (weights[name] ?? 0) - rate * error * value;
      }
    }
    await writeJson("weights.json", weights);
  },
});
