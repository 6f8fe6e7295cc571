import { html } from "hono/html";
import type { Html } from "../../../platform/html/markup.ts";
import { formatShare } from "../../statistics/format.ts";
import type { SliceMetrics } from "../evaluation.ts";

const SIDE = 260;

const place = (rate: number): string => (SIDE * rate).toFixed(1);

/** The ROC curve, with the point that the predictions reach if there is a confusion matrix. */
export function rocCurve({ roc = [], confusionMatrix }: SliceMetrics): Html {
  const points = roc.map(([x, y]) => `${place(x)},${place(1 - y)}`).join(" ");
  const grid = [0, 0.25, 0.5, 0.75, 1].map((rate) =>
    html`
      <path class="rule" d="M${place(rate)} 0V${SIDE}M0 ${place(rate)}H${SIDE}"></path>
      <text x="${place(rate)}" y="${SIDE + 16}" text-anchor="middle">${rate}</text>
      <text x="-7" y="${place(1 - rate)}" dy="4" text-anchor="end">${rate}</text>
    `
  );
  const reached = confusionMatrix?.map(([no, yes]) => yes! / (no! + yes!));
  const found = (most: number): string =>
    `${formatShare(roc.findLast(([x]) => x <= most)?.[1] ?? 0, 1)} at ${formatShare(most, 1)}`;
  const label = "ROC curve. The true positive rate, by false positive rate, is at least " +
    [0.01, 0.1, 0.25, 0.5].map(found).join(", ");
  const caption = reached &&
    `The dot is the cutoff: ${formatShare(reached[1]!, 1)} of the positives are found, and ${
      formatShare(reached[0]!, 1)
    } of the negatives are taken for positive.`;
  return html`
    <svg class="roc" viewBox="-52 -8 ${SIDE + 60} ${SIDE + 48}" role="img" aria-label="${label}">
      ${grid}
      <polygon points="${points} ${SIDE},${SIDE}"></polygon>
      <path class="chance" d="M0 ${SIDE}L${SIDE} 0"></path>
      <polyline points="${points}"></polyline>
      ${reached &&
        html`<circle cx="${place(reached[0]!)}" cy="${place(1 - reached[1]!)}" r="4.5"></circle>`}
      <text x="${SIDE / 2}" y="${SIDE + 35}" text-anchor="middle">False positive rate</text>
      <text transform="rotate(-90)" x="${-SIDE / 2}" y="-41"
        text-anchor="middle">True positive rate</text>
    </svg>
    <p class="hint">The dashed line is chance. ${caption}</p>
  `;
}
