// The manifests and the Dockerfiles, as far as they can be run without Kubernetes and Docker.

import { describe, expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ownVersion } from "../../runners/cluster/version.ts";
import { ROOT } from "../../scripts/fixtures.ts";
import { CONTAINERS, kubernetesTools } from "../../scripts/kubernetes_tools.ts";
import { newToken } from "../../src/platform/http/access.ts";
import { startProgram, succeed, until } from "../support/command.ts";
import { digestsOf } from "../support/datasets.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { node, portOf, secretIn, selects } from "./pods.ts";

const { bin, kubectl, images } = kubernetesTools();
const scratch = scratchFolders();
const { request, startContainer, startPod } = node(bin, scratch);
const DOCKERFILES = ["runners/kubernetes/Dockerfile", "runners/beam/Dockerfile"];
const TOKEN_FILE = { "token.env": `SHARDLINE_TOKEN=${newToken()}\n` };

const textOf = (path) => readFileSync(join(ROOT, path), "utf8");
const [, DENO_VERSION] = /deno@([\d.]+)/.exec(textOf(".ci/run"));
const tool = (name, ...args) => startProgram([join(bin, name), ...args], ROOT).done;

async function python(...args) {
  const { status, stdout, stderr } = await tool("python", ...args);
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** Renders a copy of the manifests, to which some files are added. */
function kustomize(files) {
  const folder = scratch();
  const filter = (path) => !path.endsWith("token.env");
  cpSync(join(ROOT, "runners/kubernetes"), folder, { recursive: true, filter });
  return startProgram([kubectl, "kustomize", writeFiles(folder, files)], ROOT).done;
}

function validate(yaml) {
  return python("tests/interop/kubernetes.py", join(scratch({ "all.yaml": yaml }), "all.yaml"));
}

const rendered = await kustomize(TOKEN_FILE);
const { resources, problems } = await validate(rendered.stdout);
const the = (kind) => resources.find((one) => one.kind === kind);
const [coordinator, worker] = [the("Job")?.spec.template, the("Deployment")?.spec.template];

describe("the manifests", () => {
  test("pass the strict schemas of Kubernetes and KEDA", () => {
    expect([rendered.stderr, problems]).toEqual(["", []]);
    expect(resources.map(({ kind }) => kind).sort().join(" ")).toBe(
      "Deployment Job Namespace NetworkPolicy PersistentVolumeClaim ScaledObject Secret Service " +
        "TriggerAuthentication",
    );
  });

  test("fail them with a misspelt field, a wrong type or a missing field", async () => {
    const damaged = rendered.stdout
      .replace("readinessProbe:", "readynessProbe:")
      .replace("terminationGracePeriodSeconds: 600", "terminationGracePeriodSeconds: soon")
      .replace("stabilizationWindowSeconds:", "stabilisationWindowSeconds:")
      .replace(/- key: SHARDLINE_TOKEN\n +/, "- ");
    expect((await validate(damaged)).problems.sort()).toEqual([
      expect.stringMatching(/^Deployment .*'soon' is not of type/),
      expect.stringMatching(/^Job .*'readynessProbe' was unexpected/),
      expect.stringMatching(/^ScaledObject .*stabilisationWindowSeconds: Extra inputs/),
      expect.stringMatching(/^TriggerAuthentication .*key: Field required/),
    ]);
  });

  test("cannot be rendered without a token of the user's, which git ignores", async () => {
    expect(await kustomize({}))
      .toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("token.env") });
    expect(textOf("runners/kubernetes/.gitignore")).toBe("/token.env\n");
  });

  test("follow a change of the namespace and the image", async () => {
    const changed = textOf("runners/kubernetes/kustomization.yaml")
      .replace("namespace: shardline", "namespace: other")
      .replace("newName: shardline", "newName: mine/shardline");
    const { stdout } = await kustomize({ ...TOKEN_FILE, "kustomization.yaml": changed });
    expect(stdout).toContain("url: http://shardline-coordinator.other.svc:7428/metrics");
    expect(stdout.match(/image: mine\/shardline:/g)).toHaveLength(2);
  });

  test("render without KEDA", async () => {
    const changed = textOf("runners/kubernetes/kustomization.yaml").replace(/.*autoscaler.*\n/, "");
    const { status, stdout } = await kustomize({ ...TOKEN_FILE, "kustomization.yaml": changed });
    expect([status, stdout.includes("keda.sh")]).toEqual([0, false]);
  });

  test("agree on names, labels, ports and threads", () => {
    const chosenBy = (selector) => [coordinator, worker].filter((pod) => selects(selector, pod));
    const { selector, ports: [{ port, targetPort }] } = the("Service").spec;
    expect(chosenBy(selector)).toEqual([coordinator]);
    expect(portOf(coordinator, targetPort)).toBe(port);
    expect(chosenBy(the("Deployment").spec.selector.matchLabels)).toEqual([worker]);

    const { podSelector, ingress: [rule] } = the("NetworkPolicy").spec;
    expect(chosenBy(podSelector.matchLabels)).toEqual([coordinator, worker]);
    expect(chosenBy(rule.from[0].podSelector.matchLabels)).toEqual([worker]);
    expect(rule.ports).toEqual([{ port }]);

    const { scaleTargetRef, triggers: [{ metadata, authenticationRef }] } =
      the("ScaledObject").spec;
    const { name, namespace } = the("Service").metadata;
    expect(new URL(metadata.url).host).toBe(`${name}.${namespace}.svc:${port}`);
    expect(scaleTargetRef.name).toBe(the("Deployment").metadata.name);
    expect(authenticationRef.name).toBe(the("TriggerAuthentication").metadata.name);
    const [{ args, resources: { requests } }] = worker.spec.containers;
    expect(args).toContain(`--workers=${metadata.targetValue}`);
    expect(requests.cpu).toBe(metadata.targetValue);
  });
});

describe("the Dockerfiles", () => {
  test.each(DOCKERFILES)("%s passes hadolint, and fails it with Deno unpinned", async (path) => {
    expect(await tool("hadolint", path)).toMatchObject({ status: 0, stdout: "" });
    const folder = scratch({ Dockerfile: textOf(path).replace(`deno==${DENO_VERSION}`, "deno") });
    expect(await tool("hadolint", join(folder, "Dockerfile")))
      .toMatchObject({ status: 1, stdout: expect.stringContaining("DL3013") });
  });

  test("get no token, hidden file or installed package from the checkout", async () => {
    const wanted = ["datasets/mine/mine.ts", "package.json", "src/mod.ts", "wasm/pkg/a.wasm"];
    const unwanted = [
      ...[".env", ".git/config", "key.pem", "datasets/mine/.env", "runners/kubernetes/token.env"],
      ...["node_modules/a/a.js", "tests/a.ts", "wasm/target/a"],
    ];
    const folder = scratch({
      ...Object.fromEntries([...wanted, ...unwanted].map((name) => [name, ""])),
      ".dockerignore": textOf(".dockerignore"),
    });
    expect(await python(CONTAINERS, "context", folder)).toEqual([".dockerignore", ...wanted]);
  });
});

describe.skipIf(!images)("replayed on a bare Debian", () => {
  test("the worker's image is not root's, and has only the production packages", async () => {
    const script = "id -un && ! touch /home/shardline/a && ls /opt/shardline/node_modules/.deno";
    const shell = await startContainer({ image: images.worker, command: ["sh", "-c", script] });
    const [user, ...packages] = (await shell.done).stdout.split("\n");
    const installed = (wanted) =>
      Object.entries(wanted).map(([name, version]) => `${name.replace("/", "+")}@${version}`)
        .filter((name) => packages.some((one) => one.startsWith(name)));
    const { dependencies, devDependencies } = JSON.parse(textOf("package.json"));
    expect(user).toBe("shardline");
    expect(installed(dependencies)).toHaveLength(Object.keys(dependencies).length);
    // Some dependencies ask for Node's types.
    expect(installed(devDependencies).filter((name) => !name.startsWith("@types"))).toEqual([]);
  });

  test("the manifests' pods build my_dataset, through a restart of the coordinator", async () => {
    const first = await startPod(images.worker, coordinator, resources);
    expect(await first.passing()).toEqual(["livenessProbe", "readinessProbe", "startupProbe"]);
    await until(() => first.output.stderr.includes("Waiting for a worker"));

    // KEDA's request, which must call for a worker while there is none.
    const { url, valueLocation } = the("ScaledObject").spec.triggers[0].metadata;
    const token = secretIn(resources, the("TriggerAuthentication").spec.secretTargetRef[0]);
    const metrics = () => request(url, { Authorization: `Bearer ${token}` });
    const backlog = new RegExp(`^${valueLocation} [1-9]`, "m");
    for (let tries = 0; tries < 100 && !backlog.test(await metrics());) tries++;
    expect(await metrics()).toMatch(backlog);
    expect(await request(url)).toBeUndefined();
    // So a worker from a checkout may join too.
    expect(await metrics()).toContain(`version="${await ownVersion()}"`);

    first.terminate();
    expect((await first.done).status).toBe(143);
    expect(await first.passing()).toEqual([]);
    const second = await startPod(images.worker, coordinator, resources);
    const working = await startPod(images.worker, worker, resources);
    const built = await second.done;
    expect(built).toMatchObject({ status: 0, stderr: expect.stringContaining("Built my_dataset") });
    expect(built.stdout + built.stderr).not.toContain(token);

    const local = scratch();
    await succeed("deno", local, ["build", "my_dataset"]);
    const expected = digestsOf(join(local, "data/my_dataset/1.0.0"));
    expect(Object.keys(expected)).toContain("dataset_info.json");
    expect(digestsOf(join(second.volumes["/data"], "my_dataset/1.0.0"))).toEqual(expected);

    // The worker stays, until it is scaled away.
    await until(() => working.output.stderr.includes("Waiting for the coordinator"));
    expect(await working.passing()).toEqual(["livenessProbe", "startupProbe"]);
    working.terminate();
    expect(await working.done).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/with 4 threads[^]* [1-9]\d* tasks ran here[^]*Finishing/),
    });
  });

  test("SIGTERM drains a worker, and the next coordinator keeps the task that it finished", async () => {
    const pod = structuredClone(coordinator);
    const [container] = pod.spec.containers;
    container.args[1] = "held";
    // The step waits for a file in the worker's /tmp.
    const source = `import { existsSync, writeFileSync } from "node:fs";
      import { defineDataset, features, range } from "shardline";
      const examples = range(1).map(async (n) => {
        writeFileSync("/tmp/held", "");
        while (!existsSync("/tmp/go")) await new Promise((resolve) => setTimeout(resolve, 20));
        return [n, { n }];
      });
      export default defineDataset({
        name: "held",
        version: "1.0.0",
        features: { n: features.scalar("int32") },
        splits: () => ({ train: examples }),
      });`;
    container.args.push("--max_backups=0");
    const layer = scratch({ "opt/shardline/datasets/held/held.ts": source });
    const image = { ...images.worker, layers: [...images.worker.layers, layer] };
    const build = await startPod(image, pod, resources);
    const working = await startPod(images.worker, worker, resources);
    const tmp = working.volumes["/tmp"];
    await until(() => readdirSync(tmp).includes("held"));
    working.terminate();
    await until(() => working.output.stderr.includes("Finishing the current tasks"));
    writeFiles(tmp, { go: "" });
    expect(await working.done)
      .toMatchObject({ status: 0, stderr: expect.stringContaining("1 task ran here") });

    // A new worker has no such file, so it could never finish that task.
    build.terminate();
    expect((await build.done).status).toBe(143);
    const resumed = await startPod(image, pod, resources);
    const next = await startPod(images.worker, worker, resources);
    expect(await resumed.done)
      .toMatchObject({ status: 0, stderr: expect.stringContaining("Built held") });
    next.terminate();
    expect((await next.done).status).toBe(0);
  });

  test("Beam's image keeps its entrypoint, and compiles an addon that its Deno loads", async () => {
    const { beam } = images;
    expect([beam.entrypoint, beam.cmd, beam.user]).toEqual([undefined, undefined, "0:0"]);
    const folder = scratch({
      "addon/package.json": '{ "name": "addon", "version": "1.0.0", "main": "build/Release/a" }',
      "addon/binding.gyp": '{ "targets": [{ "target_name": "a", "sources": ["a.cc"] }] }',
      "addon/a.cc": `#include <node_api.h>
        NAPI_MODULE_INIT() {
          napi_value answer;
          napi_create_int32(env, 6 * 7, &answer);
          napi_set_named_property(env, exports, "answer", answer);
          return exports;
        }`,
      "package.json": '{ "dependencies": { "addon": "file:addon-1.0.0.tgz" } }',
      "use.cjs": 'console.log(Deno.version.deno, require("addon").answer);',
    });
    const script = "cd /tmp && npm pack ./addon >&2 && npm install --no-audit >&2 && " +
      '"$SHARDLINE_RUNTIME" run -A --node-modules-dir=manual use.cjs';
    const shell = await startContainer({
      image: beam,
      command: ["sh", "-c", script],
      env: { HOME: "/tmp", NO_COLOR: "1" },
      volumes: { "/tmp": folder },
    });
    expect(beam.env.SHARDLINE_RUNTIME).toStartWith("/");
    expect(await shell.done).toMatchObject({ status: 0, stdout: `${DENO_VERSION} 42\n` });
  });
});
