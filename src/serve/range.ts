/**
 * The bytes that a Range header asks of a file (RFC 9110, section 14). A header that is malformed
 * or has several ranges gives `undefined`, and is answered with the whole file.
 */
export function parseRange(
  header: string | undefined,
  size: number,
): { start: number; end: number } | "unsatisfiable" | undefined {
  const [, first, last] = /^bytes=[ \t]*(\d*)-(\d*)$/i.exec(header ?? "") ?? [];
  if (!first && !last || first && last && Number(last) < Number(first)) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return start < end ? { start, end } : "unsatisfiable";
}
