// Renders one table for each set of slicing fields, and chooses which slices fit in the report.

import { html } from "hono/html";
import {
  aside,
  type Content,
  headedTable,
  type Html,
  scroller,
} from "../../../platform/html/markup.ts";
import { meter } from "../../../platform/html/meter.ts";
import { formatCount, MiB, plural } from "../../../platform/text.ts";
import { type Evaluation, EVALUATION_FILE, type ScalarMetric } from "../evaluation.ts";
import { joined, METRICS, metricsIn, metricValue, result, userText } from "./format.ts";
import { sliceMatrix } from "./matrix.ts";

const MAX_ROWS = 1000;
/** In characters of HTML. */
const [ROOM_FOR_ROWS, ROOM_FOR_MATRICES] = [2.5 * MiB, MiB];

/** The slices that are defined by the same fields, as indices into `slices`. */
interface Group {
  fields: string[];
  members: number[];
  /** The value of each metric that fills a bar. */
  scales: Map<ScalarMetric, number>;
}

/** The failing metrics of each slice, by the slice's index. */
type Failures = Map<number, Set<ScalarMetric>>;

/** The index that stands for all examples. */
const OVERALL = -1;

export const anchorOf = (place: number): string => `slice-${place}`;

function failuresOf({ thresholds }: Evaluation): Failures {
  const failures: Failures = new Map();
  for (const { name, passedOverall, failedSlices } of thresholds) {
    for (const place of [...passedOverall ? [] : [OVERALL], ...failedSlices]) {
      failures.set(place, (failures.get(place) ?? new Set<ScalarMetric>()).add(name));
    }
  }
  return failures;
}

function groupsOf(evaluation: Evaluation): Group[] {
  const { slices, overall } = evaluation;
  const fieldsOf = (place: number): string[] => Object.keys(slices[place]!.slice);
  const groups = Map.groupBy(slices.keys(), (place) => JSON.stringify(fieldsOf(place)));
  return [...groups.values()].map((members) => {
    const all = [overall, ...members.map((place) => slices[place]!)];
    const scaleOf = (name: ScalarMetric): number =>
      METRICS[name].isError && Math.max(...all.map(({ metrics }) => metrics[name] ?? 0)) || 1;
    const scales = new Map(metricsIn(evaluation).map((name) => [name, scaleOf(name)]));
    return { fields: fieldsOf(members[0]!), members, scales };
  });
}

/**
 * Failing slices come first. Groups then alternate, so that a large one cannot crowd out the rest.
 */
function byImportance({ slices }: Evaluation, groups: Group[], failures: Failures) {
  const passes = (place: number): number => Number(!failures.has(place));
  return groups.flatMap((group) =>
    group.members
      .toSorted((a, b) => passes(a) - passes(b) || slices[b]!.numExamples - slices[a]!.numExamples)
      .map((place, turn) => ({ group, place, turn }))
  ).sort((a, b) => passes(a.place) - passes(b.place) || a.turn - b.turn);
}

/** Renders items in order until their HTML exceeds `room` characters. */
function fitting<T extends { place: number }>(
  items: readonly T[],
  room: number,
  render: (item: T) => Html,
): Map<number, Html> {
  const kept = new Map<number, Html>();
  for (const item of items) {
    const markup = render(item);
    if ((room -= String(markup).length) < 0) break;
    kept.set(item.place, markup);
  }
  return kept;
}

function row(evaluation: Evaluation, { scales }: Group, place: number, failures: Failures): Html {
  const { overall, slices } = evaluation;
  const slice = slices[place] ?? overall;
  const cells = [...scales].map(([name, scale]) => {
    const [own, mark] = [slice, overall].map(({ metrics: { [name]: value } }) =>
      typeof value === "number" ? Math.max(0, value / scale) : undefined
    );
    const fails = failures.get(place)?.has(name);
    const { title, short = title } = METRICS[name];
    return html`
      <td data-name="${short}" ${fails && html`class="failing"`}>
        ${metricValue(evaluation, slice, name)} ${fails && result(false)}
        ${own !== undefined && meter(own, { mark })}
      </td>
    `;
  });
  const values = Object.values(slice.slice).map((value) => userText(value));
  return html`
    <tr ${place === OVERALL ? html`class="overall"` : html`id="${anchorOf(place)}"`}>
      <th scope="row">${place === OVERALL ? "All examples" : joined(values, "·")}</th>
      <td class="right">${formatCount(slice.numExamples)}</td>
      ${cells}
    </tr>
  `;
}

function fold(evaluation: Evaluation, { scales }: Group, place: number): Html {
  return html`
    <tr class="fold">
      <td colspan="${scales.size + 2}">
        <details>
          <summary title="Confusion matrix"><span>Confusion matrix</span></summary>
          ${sliceMatrix(evaluation.slices[place]!.confusionMatrix!, evaluation.classes!)}
        </details>
      </td>
    </tr>
  `;
}

function headsOf({ scales }: Group): Content {
  const metrics = [...scales.keys()].map((name) => {
    const { title, short = title } = METRICS[name];
    return html`<th scope="col" title="${title}">${short}</th>`;
  });
  return html`<th scope="col">Slice</th><th scope="col" class="right">Examples</th>${metrics}`;
}

/** `shown` holds the indices of the slices that have a row. */
export function sliceTables(evaluation: Evaluation): { tables: Content; shown: Set<number> } {
  const [groups, failures] = [groupsOf(evaluation), failuresOf(evaluation)];
  const order = byImportance(evaluation, groups, failures).slice(0, MAX_ROWS);
  const rows = fitting(
    order,
    ROOM_FOR_ROWS,
    (one) => row(evaluation, one.group, one.place, failures),
  );
  const hasMatrices = evaluation.overall.confusionMatrix !== undefined;
  const folds = fitting(
    order.slice(0, hasMatrices ? rows.size : 0),
    ROOM_FOR_MATRICES,
    ({ group, place }) => fold(evaluation, group, place),
  );
  const tables = groups.map((group) => {
    const { fields, members } = group;
    const [failing, kept, folded] = [failures, rows, folds].map((places) =>
      members.filter((place) => places.has(place))
    ) as [number[], number[], number[]];
    const lost = failing.filter((place) => !rows.has(place)).length;
    const cuts = [
      kept.length < members.length &&
      `Showing ${formatCount(kept.length)} of ${plural(members.length, "slice")}: those that ` +
        `fail come first, then the largest.`,
      lost > 0 && `There is no room for ${plural(lost, "failing slice")}.`,
      hasMatrices && folded.length < kept.length &&
      `There is room for the confusion matrices of ${plural(folded.length, "slice")}.`,
    ].filter(Boolean);
    const body = [
      row(evaluation, group, OVERALL, failures),
      kept.map((place) => [rows.get(place), folds.get(place)]),
    ];
    const count = plural(members.length, "slice") +
      (failing.length > 0 ? `, ${formatCount(failing.length)} failing` : "");
    return html`
      <section class="group">
        <h3>${joined(fields.map((field) => userText(field)), "×")} ${aside(count)}</h3>
        ${cuts.length > 0 &&
          html`<p class="hint">${cuts.join(" ")} ${EVALUATION_FILE} has all.</p>`}
        ${scroller("Slices", headedTable("sheet slices", headsOf(group), body))}
      </section>
    `;
  });
  return { tables, shown: new Set(rows.keys()) };
}
