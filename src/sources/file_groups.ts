import type { ItemList } from "../engine/graph/source.ts";
import type { IndexRange } from "../engine/graph/sources.ts";
import { bytesPerPiece, elementsPerPiece } from "../engine/plan/piece_size.ts";
import type { InputFile } from "../storage/input_file.ts";

/** Opening a file costs about as much as reading this many bytes. */
const FILE_WEIGHT = 4096;

export async function pieceBytesFor(files: ItemList<InputFile>): Promise<number> {
  let total = 0;
  for await (const { size } of files) total += size;
  return bytesPerPiece(total);
}

/** Groups consecutive files into pieces. A file that `cut` divides is not grouped with others. */
export async function groupFiles<P extends IndexRange>(
  files: ItemList<InputFile>,
  cut: (index: number, file: InputFile) => P[] | undefined = () => undefined,
  grain = 1,
): Promise<(IndexRange | P)[]> {
  const [mostBytes, mostFiles] = [await pieceBytesFor(files), elementsPerPiece(files.length)];
  const pieces: (IndexRange | P)[] = [];
  let open: IndexRange | undefined;
  let index = 0;
  for await (const file of files) {
    const own = cut(index, file);
    if (own) {
      for (const piece of own) pieces.push(piece);
      open = undefined;
    } else {
      const held = index - (open?.start ?? 0);
      if (!open || (held % grain === 0 && (open.weight >= mostBytes || held >= mostFiles))) {
        pieces.push(open = { start: index, end: index, weight: 0 });
      }
      open.end++;
      open.weight += file.size + FILE_WEIGHT;
    }
    index++;
  }
  return pieces;
}

export async function fileAt(files: ItemList<InputFile>, index: number): Promise<InputFile> {
  return (await files.slice(index, index + 1))[0]!;
}
