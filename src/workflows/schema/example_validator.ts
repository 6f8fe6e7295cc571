import { checkOptionNames } from "../../platform/options.ts";
import { formatCount } from "../../platform/text.ts";
import { StatisticsArtifact } from "../statistics/artifact.ts";
import { Artifact, readVersioned } from "../workflow/artifact.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import { checkSwitch } from "../workflow/expect.ts";
import { listFindings } from "../workflow/findings.ts";
import { type Anomaly, findAnomalies } from "./anomalies.ts";
import { SchemaArtifact } from "./schema.ts";

const ANOMALIES_FILE = "anomalies.json";

/** What `exampleValidator` makes. */
export class AnomaliesArtifact extends Artifact {
  /** Reads `anomalies.json`. The list is empty if all is well. */
  async anomalies(): Promise<Anomaly[]> {
    const file = this.folder.join(ANOMALIES_FILE);
    return (await readVersioned<{ formatVersion: 1; anomalies: Anomaly[] }>(file)).anomalies;
  }
}

/** Parameters of `exampleValidator`. */
export interface ExampleValidatorParams {
  statistics: StatisticsArtifact;
  schema: SchemaArtifact;
  /** Whether an anomaly stops the workflow. By default it is a warning. */
  failRun?: boolean;
}

/** Checks statistics against a schema, and the splits against one another. */
export const exampleValidator: ComponentFactory<
  ExampleValidatorParams,
  AnomaliesArtifact,
  Anomaly[]
> = defineOwn({
  name: "exampleValidator",
  inputs: { statistics: StatisticsArtifact, schema: SchemaArtifact },
  output: AnomaliesArtifact,
  check(params) {
    checkOptionNames("exampleValidator", params, ["statistics", "schema", "failRun"]);
    checkSwitch("exampleValidator", "failRun", params.failRun);
  },
  async run({ statistics, schema, failRun = false }: ExampleValidatorParams, context) {
    const anomalies = findAnomalies(await statistics.statistics(), await schema.schema());
    await context.writeJson(ANOMALIES_FILE, { formatVersion: 1, anomalies });
    const { length } = anomalies;
    const findings = listFindings(
      `Found ${length === 1 ? "an anomaly" : `${formatCount(length)} anomalies`}`,
      anomalies.map(({ message }) => message),
    );
    if (length === 0) context.say("No anomalies");
    else if (failRun) context.failRun(findings);
    else context.warn(findings);
    return anomalies;
  },
});
