// Confusion matrices: a table for a few classes, or a heat map and lists for many.

import { html } from "hono/html";
import {
  aside,
  type Content,
  headedTable,
  type Html,
  scroller,
} from "../../../platform/html/markup.ts";
import { formatCount, plural } from "../../../platform/text.ts";
import { formatShare } from "../../statistics/format.ts";
import { userText } from "./format.ts";

/** A row for each true class, and a column for each predicted one. */
type Matrix = readonly (readonly number[])[];

const MAX_TABLE_CLASSES = 20;
/** With up to this many classes, each cell has room for its share, and each column for its name. */
const MAX_ROOMY_CLASSES = 5;
const MAX_MISTAKES = 12;
const SHADES = 6;

const sum = (counts: readonly number[]): number => counts.reduce((a, b) => a + b, 0);

/** The shade depends on the cell's share of its row. Only a count of 0 gets shade 0. */
function shadeOf(count: number, total: number): number {
  return count && Math.ceil(SHADES * count / total);
}

function table(matrix: Matrix, classes: readonly string[], ids: readonly number[]): Html {
  const isRoomy = ids.length <= MAX_ROOMY_CLASSES;
  const name = (id: number): Content => userText(classes[id]!, 24);
  const rows = ids.map((actual, i) => {
    const total = sum(matrix[actual]!);
    const cells = ids.map((id) => {
      const count = matrix[actual]![id]!;
      const share = isRoomy && total > 0 && [" ", aside(formatShare(count, total))];
      const kind = `shade-${shadeOf(count, total)}${id === actual ? " hit" : ""}`;
      return html`<td class="${kind}">${formatCount(count)}${share}</td>`;
    });
    const axis = i === 0 && html`<th class="axis" rowspan="${ids.length}"><span>Actual</span></th>`;
    return html`<tr>${axis}<th scope="row">${name(actual)}</th>${cells}</tr>`;
  });
  return scroller(
    "Confusion matrix",
    html`
      <table class="matrix ${isRoomy ? "roomy" : "dense"}">
        <thead>
          <tr>
            <td colspan="2" rowspan="2"></td>
            <th class="axis" colspan="${ids.length}">Predicted</th>
          </tr>
          <tr>${ids.map((id) => html`<th scope="col"><span>${name(id)}</span></th>`)}</tr>
        </thead>
        <tbody>${rows}</tbody>
      </table>
    `,
  );
}

function list(label: string, [names, counts]: string[][], rows: Content[][]): Html {
  const cell = (content: Content, i: number): Html =>
    i < names!.length ? html`<td>${content}</td>` : html`<td class="right">${content}</td>`;
  const heads = [
    names!.map((text) => html`<th scope="col">${text}</th>`),
    counts!.map((text) => html`<th scope="col" class="right">${text}</th>`),
  ];
  const body = rows.map((cells) => html`<tr>${cells.map(cell)}</tr>`);
  return scroller(label, headedTable("sheet list", heads, body));
}

function mistakes(matrix: Matrix, classes: readonly string[]): Html {
  const all = matrix.flatMap((row, actual) =>
    row.flatMap((count, id) => count > 0 && id !== actual ? { actual, id, count } : [])
  );
  if (all.length === 0) return html`<p class="hint">Every prediction is right.</p>`;
  const rows = all.sort((a, b) => b.count - a.count).slice(0, MAX_MISTAKES)
    .map(({ actual, id, count }) => [
      userText(classes[actual]!),
      userText(classes[id]!),
      formatCount(count),
    ]);
  return html`
    <div>
      ${list("Commonest mistakes", [["Actual", "Mistaken for"], ["Examples"]], rows)}
      ${all.length > rows.length &&
        html`<p class="hint">The commonest of ${plural(all.length, "kind")} of mistake.</p>`}
    </div>
  `;
}

function heatMap(matrix: Matrix): Html {
  const paths = Array<string>(SHADES + 1).fill("");
  for (const [y, row] of matrix.entries()) {
    const total = sum(row);
    for (const [x, count] of row.entries()) {
      if (count > 0) paths[shadeOf(count, total)] += `M${x} ${y}h1v1h-1z`;
    }
  }
  const { length } = matrix;
  return html`
    <div>
      <svg class="heat" viewBox="0 0 ${length} ${length}" role="img"
        aria-label="Confusion matrix of ${length} classes. The tables that follow give figures.">
        ${paths.map((path, shade) =>
          path && html`<path class="shade-${shade}" d="${path}"></path>`
        )}
      </svg>
      <p class="hint">
        Actual classes run down and predicted ones across, with right predictions on the diagonal. A stronger
        colour is a larger share of the row.
      </p>
    </div>
  `;
}

function byClass(matrix: Matrix, classes: readonly string[]): Html {
  const rows = matrix.map((row, id) => [
    userText(classes[id]!),
    ...[sum(row), sum(matrix.map((other) => other[id]!)), row[id]!].map(formatCount),
  ]);
  return html`
    <details>
      <summary>All ${matrix.length} classes</summary>
      ${list("Classes", [["Class"], ["Actual", "Predicted", "Right"]], rows)}
    </details>
  `;
}

export function overallMatrix(matrix: Matrix, classes: readonly string[]): Html {
  if (matrix.length > MAX_TABLE_CLASSES) {
    return html`
      <div class="pair">${heatMap(matrix)} ${mistakes(matrix, classes)}</div>
      ${byClass(matrix, classes)}
    `;
  }
  return html`
    ${table(matrix, classes, [...matrix.keys()])}
    <p class="hint">Colour shows the share of the row. Correct predictions are outlined.</p>
  `;
}

/**
 * With many classes, a slice shows only those that occur in it, or its commonest mistakes if those
 * are still too many.
 */
export function sliceMatrix(matrix: Matrix, classes: readonly string[]): Html {
  const ids = [...matrix.keys()].filter((id) =>
    matrix.length <= MAX_ROOMY_CLASSES || sum(matrix[id]!) > 0 || matrix.some((row) => row[id]! > 0)
  );
  return ids.length > MAX_TABLE_CLASSES ? mistakes(matrix, classes) : table(matrix, classes, ids);
}
