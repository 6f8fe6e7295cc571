import { BadData } from "../bad_data.ts";

/** One entry of a tar or zip archive. */
export interface Member {
  /** The path as stored. It may point outside the extraction folder: see `safePath`. */
  path: string;
  kind: "file" | "link" | "other";
  /** The declared size. `body` never yields more bytes than this. */
  size: number;
  /** Its position in the archive, from 1, counting entries of every kind. */
  number: number;
  /**
   * The offset of its tar header or zip directory entry. A `MemberRange` can start or end there.
   */
  at: number;
  /** The approximate offset of its contents in the zip or tar data. */
  dataAt: number;
  /**
   * The target of a link, which has no body. A symbolic link is relative to its own folder, and a
   * hard link to the archive's root.
   */
  target(): Promise<{ text: string; symbolic: boolean }>;
  /** Can be read once, before the next member is requested. Throws `BadData`. */
  body(): AsyncIterable<Uint8Array>;
}

/** Consecutive members, from one `Member.at` up to another or to the end of the archive. */
export interface MemberRange {
  from: number;
  to?: number;
  firstNumber: number;
}

/** An error in one member's body. The other members can still be read. */
export class BadMember extends BadData {}

/** The error text for a member whose path `safePath` rejects. */
export const UNSAFE_PATH_MESSAGE =
  "its path leads out of the archive. Pack it again with relative paths";

/**
 * Removes empty and "." segments from a path. Returns undefined if nothing is left, or if the path
 * could escape the extraction folder on any operating system.
 */
export function safePath(path: string): string | undefined {
  const normal = path.split("/").filter((part) => part !== "" && part !== ".").join("/");
  const escapes = path.startsWith("/") || /^\\|^[a-z]:|(^|[/\\])\.\.($|[/\\])|\0/i.test(normal);
  return escapes || normal === "" ? undefined : normal;
}
