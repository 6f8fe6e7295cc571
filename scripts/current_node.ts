import { condaProgram } from "./conda.ts";

/** The path of a Node that can run the package. The machine's own may be older. */
export function currentNode(): string {
  return condaProgram("node", "nodejs=26.10.0");
}
