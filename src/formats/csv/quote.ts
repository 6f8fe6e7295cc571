// Writes RFC 4180 cells that are safe to open in a spreadsheet.

const FORMULA = /^(?![+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$)(\s*[=+\-@]|[\t\r])/i;

/** Whether a spreadsheet would run the text as a formula. A `'` before it prevents that. */
export function isFormula(text: string): boolean {
  return FORMULA.test(text);
}

/**
 * Quotes a cell that contains any common delimiter, since a spreadsheet may split on a different
 * one.
 */
export function quotedCell(text: string, delimiter = ","): string {
  const isPlain = !/["\r\n,;\t]/.test(text) && !text.includes(delimiter);
  return isPlain ? text : `"${text.replaceAll('"', '""')}"`;
}

export function csvLine(cells: string[], delimiter = ","): string {
  // Write a single empty cell as "", because readers skip empty lines.
  return cells.join(delimiter) || '""';
}
