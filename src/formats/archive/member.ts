import { BadData } from "../bad_data.ts";

/** One entry of a tar or zip archive. */
export interface Member {
  /** As the archive spells it, so it may lead anywhere. See `safePath`. */
  path: string;
  kind: "file" | "link" | "other";
  /** As declared. A body never gives more. */
  size: number;
  /** From 1, counting entries of every kind. */
  number: number;
  /** Where the archive describes it. A `MemberRange` can start or end there. */
  at: number;
  /** About where its contents lie, among the bytes of the zip or tar. */
  dataAt: number;
  /** Of a link, instead of its body. A symbolic link starts from its folder, a hard one at the top. */
  target(): Promise<{ text: string; symbolic: boolean }>;
  /** Can be read once, before the next member is asked for. It throws `BadData`. */
  body(): AsyncIterable<Uint8Array>;
}

/** Neighbouring members, from one `Member.at` up to another or to the archive's end. */
export interface MemberRange {
  from: number;
  to?: number;
  firstNumber: number;
}

/** What is wrong with one member's body. The other members can still be read. */
export class BadMember extends BadData {}

/** What is wrong with a member that has no `safePath`. */
export const LEADS_OUT = "its path leads out of the archive. Pack it again with relative paths";

/** A path without empty parts and ".", or nothing if it could lead out of a folder on any system. */
export function safePath(path: string): string | undefined {
  const normal = path.split("/").filter((part) => part !== "" && part !== ".").join("/");
  const escapes = path.startsWith("/") || /^\\|^[a-z]:|(^|[/\\])\.\.($|[/\\])|\0/i.test(normal);
  return escapes || normal === "" ? undefined : normal;
}
