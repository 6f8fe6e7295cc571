"""Replays Dockerfiles and starts their images without Docker, as root, for the interop suite.

    containers.py build DEBIAN LAYERS DOCKERFILE CONTEXT [DOCKERFILE CONTEXT ...]
    containers.py context FOLDER
    containers.py run SCRATCH

An image is a list of overlayfs layers. No base image can be pulled, so each has a stand-in that
starts from DEBIAN, a bare Debian 12. As in Docker, a step runs again only if its inputs change.
"""

import hashlib
import json
import os
import shutil
import ssl
import subprocess
import sys
import tempfile
from pathlib import Path

from docker.utils.build import exclude_paths
from dockerfile_parse import DockerfileParser
from dockerfile_parse.util import WordSplitter, get_key_val_dictionary

ADD_PYTHON = (
    "apt-get update && apt-get install --yes --no-install-recommends python3-pip"
    " && rm -r /usr/lib/python3.11/EXTERNALLY-MANAGED /var/lib/apt/lists/*"
)
STAND_INS = {
    "debian:bookworm-slim": [],
    "python:3.11-slim-bookworm": [ADD_PYTHON],
    "apache/beam_python3.11_sdk:2.78.0": [ADD_PYTHON],
}
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
MIRROR_VARIABLES = {"http_proxy", "https_proxy", "no_proxy", "pip_index_url", "npm_config_registry"}


def context_of(folder):
    """The files that Docker's own Python client would send."""
    ignore = Path(folder, ".dockerignore")
    lines = map(str.strip, ignore.read_text().splitlines()) if ignore.exists() else []
    names = exclude_paths(folder, [line for line in lines if line and not line.startswith("#")])
    return sorted(name for name in names if Path(folder, name).is_file())


def write_files(folder, files):
    for name, text in files.items():
        path = Path(folder, name.lstrip("/"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def run(scratch):
    """Becomes process 1 of the container that the folder's container.json describes."""
    assert os.getpid() == 1, "Start this with unshare --mount --pid --kill-child"
    container = json.loads((scratch / "container.json").read_text())
    image = container["image"]
    root, extra, work = scratch / "root", scratch / "extra", scratch / "work"
    volumes = container.get("volumes", {})
    for folder in [root, extra, work, *(extra / path.lstrip("/") for path in volumes)]:
        folder.mkdir(parents=True, exist_ok=True)
    write_files(extra, container.get("files", {}))
    options = "lowerdir=" + ":".join([str(extra), *reversed(image["layers"])])
    # Without an upper layer, the root is read-only.
    if "upper" in container:
        options += f",upperdir={container['upper']},workdir={work}"
    mounts = [["-t", "overlay", "-o", options, "none", root], ["-t", "proc", "none", root / "proc"]]
    mounts += [["--bind", source, root / path.lstrip("/")] for path, source in volumes.items()]
    for words in mounts:
        subprocess.run(["mount", *words], check=True)
    env = {"HOME": "/", **image["env"], **container.get("env", {})}
    groups = ",".join(map(str, container.get("groups", [])))
    enter = ["chroot", f"--userspec={image['user']}", f"--groups={groups}", root]
    setting = ["/usr/bin/env", "-i", "-C", image["workdir"], *(f"{k}={v}" for k, v in env.items())]
    os.execvp("chroot", [*enter, *setting, *container["command"]])


def network_of_this_machine():
    """What lets a step reach the package registries. None of it stays in a layer."""
    files = {name: Path(name).read_text() for name in ["/etc/hosts", "/etc/resolv.conf"]}
    files["/etc/machine.pem"] = Path(ssl.get_default_verify_paths().cafile).read_text()
    env = {name: value for name, value in os.environ.items() if name.lower() in MIRROR_VARIABLES}
    env |= {"PIP_CERT": "/etc/machine.pem", "DENO_CERT": "/etc/machine.pem"}
    return {"files": files, "env": env | {"DEBIAN_FRONTEND": "noninteractive"}}


class Builder:
    def __init__(self, debian, layers):
        self.debian, self.layers, self.used = debian, Path(layers), set()

    def add_layer(self, image, inputs, fill):
        layer = self.layers / hashlib.sha256(json.dumps([image, inputs]).encode()).hexdigest()[:16]
        if not layer.exists():
            with tempfile.TemporaryDirectory(dir=self.layers) as scratch:
                upper = Path(scratch, "upper")
                upper.mkdir()
                fill(upper)
                upper.rename(layer)
        self.used.add(layer)
        image["layers"].append(str(layer))

    def run_step(self, image, script):
        def fill(upper):
            container = network_of_this_machine() | {
                "image": image,
                "command": ["/bin/sh", "-c", script],
                "upper": str(upper),
            }
            write_files(upper.parent, {"container.json": json.dumps(container)})
            unshare = ["unshare", "--mount", "--pid", "--kill-child"]
            step = subprocess.run(
                [*unshare, sys.executable, __file__, "run", upper.parent],
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            if step.returncode != 0:
                sys.exit(f"RUN {script} ended with {step.returncode}:\n{step.stdout}")

        self.add_layer(image, script, fill)

    def copy_step(self, image, words, context, stages):
        *sources, target = words
        assert target.endswith("/"), "COPY is replayed only into a folder"
        if sources[0].startswith("--from="):
            layers = stages[sources.pop(0).removeprefix("--from=")]["layers"]
            paths = [Path(layer + source) for layer in layers for source in sources]
            files = {path.name: path for path in paths if path.is_file()}
            assert len(files) == len(sources), f"The stage lacks one of {sources}"
        else:
            names, files = context_of(context), {}
            for source in sources:
                assert source == "." or source in names, f"The context has no file {source}"
                chosen = {n: n for n in names} if source == "." else {Path(source).name: source}
                files |= {name: Path(context, path) for name, path in chosen.items()}

        def fill(upper):
            for name, source in files.items():
                path = upper / Path(image["workdir"], target, name).relative_to("/")
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(source, path)

        digests = {name: hashlib.sha256(p.read_bytes()).hexdigest() for name, p in files.items()}
        self.add_layer(image, [target, digests], fill)

    def build(self, dockerfile, context):
        with open(dockerfile, "rb") as file:
            steps = DockerfileParser(fileobj=file).structure
        args, stages, image = {}, {}, None
        for step in steps:
            kind, text = step["instruction"], step["value"]
            if kind == "ARG" and image is None:
                args |= get_key_val_dictionary(text)
            elif kind == "FROM":
                base, *alias = WordSplitter(text, args=args, envs={}).split()
                image = {"layers": [self.debian], "env": {"PATH": PATH}}
                image |= {"workdir": "/", "user": "0:0"}
                stages[alias[-1] if alias else ""] = image
                for script in STAND_INS[base]:
                    self.run_step(image, script)
            elif kind == "RUN":
                self.run_step(image, text)
            elif kind == "COPY":
                self.copy_step(image, text.split(), context, stages)
            elif kind == "ENV":
                image["env"] |= get_key_val_dictionary(text, True, envs=image["env"])
            elif kind == "WORKDIR":
                self.run_step(image, f"mkdir -p {text}")
                image["workdir"] = str(Path(image["workdir"], text))
            elif kind == "USER":
                image["user"] = text
            elif kind in ("ENTRYPOINT", "CMD"):
                image[kind.lower()] = json.loads(text)
            elif kind != "COMMENT":
                sys.exit(f"Cannot replay {kind} at {dockerfile}:{step['startline'] + 1}")
        return image


def build(debian, layers, *pairs):
    builder = Builder(debian, layers)
    images = [builder.build(*pairs[i : i + 2]) for i in range(0, len(pairs), 2)]
    for stale in set(builder.layers.iterdir()) - builder.used:
        shutil.rmtree(stale)
    return images


if __name__ == "__main__":
    os.umask(0o022)
    command, *given = sys.argv[1:]
    if command == "run":
        run(Path(given[0]))
    print(json.dumps({"build": build, "context": context_of}[command](*given)))
