import { matcher } from "./listing.ts";

/** The folder in which macOS stores the attributes of the files that it zips. */
const MACOS_FOLDER = "__MACOSX";

/** Selects archive members as a pattern selects files. A folder matches everything below it. */
export async function memberFilter(match = "**"): Promise<(path: string) => boolean> {
  const glob = match.replace(/^(\.?\/)+|\/+$/g, "").replace(/^\.?$/, "**");
  const [matches, isVisible] = [await matcher(glob), await matcher("**")];
  const folder = `${glob}/`;
  return (path) => {
    if (!glob.includes(MACOS_FOLDER) && `/${path}`.includes(`/${MACOS_FOLDER}/`)) return false;
    if (path === glob || matches(path, "file")) return true;
    return path.startsWith(folder) && isVisible(path.slice(folder.length), "file");
  };
}
