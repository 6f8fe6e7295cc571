import { Artifact } from "../workflow/artifact.ts";
import { type Statistics, STATISTICS_FILE } from "./statistics.ts";

/** What `statisticsGen` makes. */
export class StatisticsArtifact extends Artifact {
  /** Reads `statistics.json`, and refuses one whose structure is broken. */
  async statistics(): Promise<Statistics> {
    const { readStatistics } = await import("./read_statistics.ts");
    return readStatistics(this.folder.join(STATISTICS_FILE));
  }
}
