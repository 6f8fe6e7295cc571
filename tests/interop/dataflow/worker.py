"""Does with a staged pipeline what the service and Beam's container do, in the current folder.

Its argument is the pipeline's URL. It writes what it has found to found.json.
"""

import hashlib
import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from apache_beam.internal import pickler
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.portability.api import beam_runner_api_pb2 as model
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.environments import SubprocessSDKEnvironment
from google.cloud import storage

STAGED = Path("staged").absolute()
PYTHON = Path("venv/bin/python").absolute()


def download(url: str) -> bytes:
    client = storage.Client.create_anonymous_client()
    return storage.Blob.from_uri(url, client).download_as_bytes()


def fetch_dependencies(environment) -> None:
    STAGED.mkdir()
    for artifact in environment.dependencies:
        source = model.ArtifactUrlPayload.FromString(artifact.type_payload)
        name = model.ArtifactStagingToRolePayload.FromString(artifact.role_payload).staged_name
        contents = download(source.url)
        assert hashlib.sha256(contents).hexdigest() == source.sha256, name
        (STAGED / name).write_bytes(contents)


def install() -> Path:
    """Into a new environment that sees Beam's, which stays as it is."""
    venv.create("venv", symlinks=True)
    [packages] = Path("venv").glob("lib/*/site-packages")
    (packages / "beam.pth").write_text(sysconfig.get_path("purelib"))
    pip = [PYTHON, "-m", "pip", "install", "--no-cache-dir", "--no-index", "--no-deps"]
    if (STAGED / "requirements.txt").exists():
        subprocess.check_call([*pip, "-r", STAGED / "requirements.txt", "--find-links", STAGED])
    for name in (STAGED / "extra_packages.txt").read_text().splitlines():
        subprocess.check_call([*pip, "--upgrade", "--force-reinstall", STAGED / name])
    return packages


def steps_of(pipeline) -> list[dict]:
    """The outermost steps in their order, each with the steps whose outputs it reads."""
    transforms = pipeline.components.transforms
    [root] = pipeline.root_transform_ids
    steps = [transforms[name] for name in transforms[root].subtransforms]
    makers = {made: step.unique_name for step in steps for made in step.outputs.values()}

    def describe(step) -> dict:
        is_pardo = step.spec.urn == "beam:transform:pardo:v1"
        sides = model.ParDoPayload.FromString(step.spec.payload).side_inputs if is_pardo else {}
        return {
            "name": step.unique_name,
            "urn": step.spec.urn,
            "reads": [makers[read] for tag, read in step.inputs.items() if tag not in sides],
            "awaits": [makers[read] for tag, read in step.inputs.items() if tag in sides],
        }

    return [describe(step) for step in steps]


def main() -> None:
    pipeline = model.Pipeline.FromString(download(sys.argv[1]))
    [environment] = pipeline.components.environments.values()
    image = model.DockerPayload.FromString(environment.payload).container_image
    fetch_dependencies(environment)
    packages = install()
    found = {
        "image": image,
        "steps": steps_of(pipeline),
        "packages": str(packages.absolute()),
        "isExecutable": os.access(packages / "shardline_kit/runtime", os.X_OK),
    }
    Path("found.json").write_text(json.dumps(found))
    pickler.load_session(STAGED / "pickled_main_session")
    harness = f"{PYTHON} -m apache_beam.runners.worker.sdk_worker_main"
    environment.CopyFrom(SubprocessSDKEnvironment.from_command_string(harness).to_runner_api(None))
    runner = FnApiRunner()
    # Its option for this is read only with a pipeline of Python objects.
    runner._num_workers = 2
    runner.run_via_runner_api(pipeline, PipelineOptions([])).wait_until_finish()


if __name__ == "__main__":
    main()
