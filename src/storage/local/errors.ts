import { codeOf, messageOf, ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";

const RERUN = "and run the command again; finished tasks are kept";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  ENOSPC: `the disk is full. Free some space ${RERUN}`,
  EDQUOT: `the disk quota is used up. Free some space ${RERUN}`,
  EFBIG: "the file would be larger than this system allows",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the file system is read-only",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is a file, not a folder",
  EEXIST: "a file is in the way",
  EMFILE: `too many files are open. Raise the limit (ulimit -n) or lower --workers, ${RERUN}`,
};

/** Turns a system error into a message for users. */
export function fileError(verb: string, path: string, error: unknown): ShardlineError {
  if (error instanceof ShardlineError) return error;
  const reason = REASONS[String(codeOf(error))] ?? messageOf(error);
  return new ShardlineError(`Cannot ${verb} ${displayPath(path)}: ${reason}`, { cause: error });
}

/** Runs synchronous file operations behind the store's asynchronous interface. */
export function attempt<T>(verb: string, path: string, operation: () => T): Promise<T> {
  try {
    return Promise.resolve(operation());
  } catch (error) {
    return Promise.reject(fileError(verb, path, error));
  }
}
