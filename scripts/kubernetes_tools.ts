// Installs what checks the manifests and the Dockerfiles into .cache, on first use.

import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { condaProgram } from "./conda.ts";
import { cached, pythonWith, ROOT } from "./fixtures.ts";

export const CONTAINERS = join(ROOT, "scripts", "containers.py");

/** As `containers.py` describes one. */
interface Image {
  layers: string[];
  env: Record<string, string>;
  workdir: string;
  user: string;
  entrypoint?: string[];
  cmd?: string[];
}

export interface KubernetesTools {
  /** Has `python` and `hadolint`. */
  bin: string;
  kubectl: string;
  /** The Dockerfiles, replayed. Absent unless this is root on a Debian that allows namespaces. */
  images?: { worker: Image; beam: Image };
}

export function kubernetesTools(): KubernetesTools {
  const requirements = join(ROOT, "scripts", "kubernetes_requirements.txt");
  const python = pythonWith("python-kubernetes", requirements);
  const bin = dirname(python);
  const kubectl = condaProgram("kubectl", "kubernetes-client=1.34");
  const canReplay = spawnSync("unshare", ["--mount", "--net", "apt-get", "--version"]).status === 0;
  if (!canReplay) return { bin, kubectl };
  const debian = bareDebian();
  const layers = cached("image-layers", readFileSync(CONTAINERS, "utf8"), () => {});
  const builds = [
    ["runners/kubernetes/Dockerfile", "."],
    ["runners/beam/Dockerfile", "runners/beam"],
  ];
  const [worker, beam] = JSON.parse(
    execFileSync(python, [CONTAINERS, "build", debian, layers, ...builds.flat()], {
      cwd: ROOT,
      encoding: "utf8",
      stdio: ["ignore", "pipe", 2],
    }),
  );
  return { bin, kubectl, images: { worker, beam } };
}

/** The packages of which Debian's own image is made. */
function bareDebian(): string {
  const folder = cached("bare-debian", "bookworm minbase", (cwd) => {
    const env = { ...process.env, DEBOOTSTRAP_DIR: join(cwd, "tool/usr/share/debootstrap") };
    const run = (program: string, ...args: string[]): void =>
      void execFileSync(program, args, { cwd, env, stdio: ["ignore", "ignore", 2] });
    run("apt-get", "download", "debootstrap");
    run("dpkg-deb", "--extract", readdirSync(cwd)[0]!, "tool");
    // Whatever it mounts goes with the namespace, even if it is killed.
    const debootstrap = ["tool/usr/sbin/debootstrap", "--variant=minbase", "bookworm", "root"];
    run("unshare", "--mount", "--pid", "--kill-child", ...debootstrap);
    rmSync(join(cwd, "root/var/cache/apt/archives"), { recursive: true });
  });
  return join(folder, "root");
}
