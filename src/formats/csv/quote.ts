// Cells of RFC 4180 that are safe to open in a spreadsheet.

const FORMULA = /^(?![+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$)(\s*[=+\-@]|[\t\r])/i;

/** Whether a spreadsheet would run the text. A `'` before it prevents that. */
export function isFormula(text: string): boolean {
  return FORMULA.test(text);
}

/** Quotes a cell if any usual delimiter is in it, since a spreadsheet may split at another. */
export function quotedCell(text: string, delimiter = ","): string {
  const isPlain = !/["\r\n,;\t]/.test(text) && !text.includes(delimiter);
  return isPlain ? text : `"${text.replaceAll('"', '""')}"`;
}

export function csvLine(cells: string[], delimiter = ","): string {
  // Readers pass over an empty line.
  return cells.join(delimiter) || '""';
}
