// The little of a kubelet that our manifests need. Pods share a network that has only loopback.

import { afterAll } from "bun:test";
import { Buffer } from "node:buffer";
import { chmodSync, chownSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { CONTAINERS } from "../../scripts/kubernetes_tools.ts";
import { startProgram, until } from "../support/command.ts";

/** What `ip link set lo up` does, with SIOCSIFFLAGS. The process then keeps the namespace alive. */
const NETWORK = `
import fcntl, signal, socket, struct
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))
print("up", flush=True)
signal.pause()`;

/** Prints the body of an answer with status 200. For a tcp: URL, it only connects. */
const REQUEST = `
import http.client, json, sys, urllib.parse
url, headers = urllib.parse.urlsplit(sys.argv[1]), json.loads(sys.argv[2])
connection = http.client.HTTPConnection("127.0.0.1", url.port, timeout=20)
connection.connect()
if url.scheme == "http":
    connection.request("GET", url.path, headers={"Host": url.netloc, **headers})
    answer = connection.getresponse()
    sys.exit(answer.status) if answer.status != 200 else print(answer.read().decode())`;

export function selects(selector, { metadata: { labels } }) {
  return Object.entries(selector).every(([name, value]) => labels[name] === value);
}

export function portOf({ spec }, port) {
  return spec.containers[0].ports.find(({ name }) => name === port)?.containerPort ?? port;
}

export function secretIn(resources, { name, key }) {
  const { data } = resources.find((one) => one.kind === "Secret" && one.metadata.name === name);
  return Buffer.from(data[key], "base64").toString();
}

/** Call once in a test file. Whatever its functions start is killed at the end. */
export function node(bin, scratch) {
  const python = join(bin, "python");
  const [started, claims] = [[], new Map()];
  afterAll(() => started.forEach(({ child }) => child.kill("SIGKILL")));
  const start = (words) => started[started.push(startProgram(words, scratch())) - 1];

  let network;
  async function startInNetwork(...words) {
    network ??= start(["unshare", "--net", python, "-c", NETWORK]);
    await until(() => network.output.stdout);
    return start(["nsenter", `--net=/proc/${network.child.pid}/ns/net`, ...words]);
  }

  /** Whatever host the URL names, it is only said in the Host header. */
  async function request(url, headers = {}) {
    const client = await startInNetwork(python, "-c", REQUEST, url, JSON.stringify(headers));
    const { status, stdout } = await client.done;
    return status === 0 ? stdout : undefined;
  }

  /** `run` in containers.py reads the fields. */
  async function startContainer(container) {
    const running = await startInNetwork(
      ...["unshare", "--mount", "--pid", "--kill-child", python, CONTAINERS, "run"],
      scratch({ "container.json": JSON.stringify(container) }),
    );
    const { pid } = running.child;
    const first = () => Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"));
    // Process 0 would be this one's whole group.
    return { ...running, terminate: () => process.kill(first() || pid, "SIGTERM") };
  }

  function folderFor({ emptyDir, persistentVolumeClaim: claim }, resources, fsGroup = 0) {
    if (claims.has(claim?.claimName)) return claims.get(claim.claimName);
    const folder = scratch();
    chownSync(folder, 0, fsGroup);
    chmodSync(folder, emptyDir ? 0o777 : 0o775);
    if (emptyDir) return folder;
    const { metadata } = resources.find(({ kind }) => kind === "PersistentVolumeClaim");
    return claims.set(metadata.name, folder).get(claim.claimName);
  }

  /** Starts a pod with a read-only root, and waits for its startup probe. */
  async function startPod(image, pod, resources) {
    const { containers: [container], volumes: declared, securityContext: { fsGroup } } = pod.spec;
    const services = resources.filter(({ kind }) => kind === "Service");
    const volumes = Object.fromEntries(container.volumeMounts.map(({ name, mountPath }) => [
      mountPath,
      folderFor(declared.find((volume) => volume.name === name), resources, fsGroup),
    ]));
    const running = await startContainer({
      image,
      command: [...container.command ?? image.entrypoint, ...container.args],
      env: Object.fromEntries(container.env.map(({ name, value, valueFrom }) => [
        name,
        value ?? secretIn(resources, valueFrom.secretKeyRef),
      ])),
      files: { "/etc/hosts": `127.0.0.1 ${services.map((one) => one.metadata.name).join(" ")}\n` },
      groups: fsGroup ? [fsGroup] : [],
      volumes,
    });
    async function passes({ httpGet, tcpSocket }) {
      const address = `127.0.0.1:${portOf(pod, (httpGet ?? tcpSocket).port)}`;
      const url = httpGet ? `http://${address}${httpGet.path}` : `tcp://${address}`;
      return await request(url) !== undefined;
    }
    for (let tries = 0; !await passes(container.startupProbe); tries++) {
      if (tries > 200 || running.child.exitCode !== null) {
        throw new Error(`The pod did not start:\n${running.output.stderr}`);
      }
      await Bun.sleep(200);
    }
    const probes = Object.entries(container).filter(([name]) => name.endsWith("Probe"));
    /** The names of the probes that pass. */
    async function passing() {
      const results = await Promise.all(probes.map(([, probe]) => passes(probe)));
      return probes.filter((_, i) => results[i]).map(([name]) => name).sort();
    }
    return { ...running, volumes, passing };
  }

  return { request, startContainer, startPod };
}
