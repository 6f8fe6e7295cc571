// Installs the emulators of Cloud Storage and S3 into .cache, on first use.

import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { condaProgram } from "./conda.ts";
import { cached, pythonWith, ROOT } from "./fixtures.ts";

const FAKE_GCS_SERVER = "github.com/fsouza/fake-gcs-server@v1.56.1";

/** Keeps the clouds' libraries from asking the machine's metadata server for credentials. */
export const NO_METADATA = { AWS_EC2_METADATA_DISABLED: "true", METADATA_SERVER_DETECTION: "none" };

/** The path of the program. */
export function fakeGcsServer(): string {
  const folder = cached("fake-gcs-server", FAKE_GCS_SERVER, (folder) => {
    const env = { ...process.env, GOBIN: folder, CGO_ENABLED: "0" };
    const hasGo = spawnSync("go", ["version"]).status === 0;
    const go = hasGo ? "go" : condaProgram("go", "go-nocgo=1.26");
    // Debug information and the client library's gRPC extras would only lengthen the build.
    const flags = ["-tags=disable_grpc_modules", "-gcflags=all=-dwarf=false", "-ldflags=-s -w"];
    execFileSync(go, ["install", ...flags, FAKE_GCS_SERVER], { env, stdio: ["ignore", 2, 2] });
  });
  return join(folder, "fake-gcs-server");
}

/** The path of a Python that has moto and botocore. */
export function pythonWithMoto(): string {
  return pythonWith("python-moto", join(ROOT, "scripts", "emulators_requirements.txt"));
}
