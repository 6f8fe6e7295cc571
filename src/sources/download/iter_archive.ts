import { openArchive } from "../../formats/archive/archive.ts";
import { BadMember, safePath } from "../../formats/archive/member.ts";
import { withFileName } from "../../formats/bad_data.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { stat } from "../../storage/bytes.ts";
import type { FileHandle } from "../../storage/file_handle.ts";
import { storeFor } from "../../storage/location.ts";
import { memberFilter } from "../member_filter.ts";
import { type ArchiveMember, loadMember } from "../read_archive.ts";

/** Yields the same members as `readArchive`. A folder is treated as an archive of its files. */
export async function* membersOf(
  file: FileHandle,
  warn: (message: string) => void,
): AsyncGenerator<ArchiveMember> {
  const { location } = file;
  const selects = await memberFilter();
  if ((await stat(location))?.kind === "folder") {
    for await (const { name: path } of storeFor(location).list(location)) {
      const inner = file.join(path);
      if (selects(path)) yield { path, name: inner.name, bytes: await inner.bytes() };
    }
    return;
  }
  const archive = await openArchive({ location, size: await file.size() });
  let warned = false;
  for await (const member of archive.members()) {
    const path = safePath(member.path);
    if (member.kind === "other" || (path !== undefined && !selects(path))) continue;
    if (member.kind === "file") {
      yield await loadMember(member, path).catch((error: unknown) => {
        if (!(error instanceof BadMember)) throw withFileName(error, location);
        throw new ShardlineError(`Cannot read ${quote(member.path)} in ${file}: ${error.message}`);
      });
    } else if (!warned) {
      warned = true;
      warn(`iterArchive skips the links in ${file}. Use extract to get their files.`);
    }
  }
}
