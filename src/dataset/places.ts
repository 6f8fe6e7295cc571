import { joinLocation } from "../store/location.ts";
import { type Reference, versionsFolder } from "../tfds/names.ts";

/** Where one build keeps things. */
export interface Places {
  /** The published dataset. */
  directory: string;
  lock: string;
  /**
   * Beside the dataset, so on the same file system. It holds the rest, and goes after a success.
   */
  work: string;
  answers: string;
  /** Has one subfolder, named after the fingerprint. */
  tasks: string;
  /** The new dataset before it is renamed into place. */
  staging: string;
  /** The old dataset, between the two renames of an overwrite. */
  replaced: string;
}

export function tasksFolder({ tasks }: Places, fingerprint: string): string {
  return joinLocation(tasks, fingerprint.slice(0, 16));
}

export function placesOf(dataDir: string, reference: Reference & { version: string }): Places {
  const parent = versionsFolder(dataDir, reference);
  const work = joinLocation(parent, `.${reference.version}.work`);
  return {
    directory: joinLocation(parent, reference.version),
    lock: joinLocation(parent, `.${reference.version}.lock`),
    work,
    answers: joinLocation(work, "answers"),
    tasks: joinLocation(work, "tasks"),
    staging: joinLocation(work, "staging"),
    replaced: joinLocation(work, "replaced"),
  };
}
