"""TFDS's own Wikipedia builder. Prints one JSON value.

wikipedia_tfds.py build MIRROR DATA_DIR PROCESSES    the seconds of the imports and of the build
wikipedia_tfds.py read DATA_DIR...                   what tfds.load finds in each, in stored order
wikipedia_tfds.py configs                            the names of the configs
"""

import json
import sys
import time

STARTED = time.perf_counter()

# ruff: noqa: E402
import mwparserfromhell  # noqa: F401
import mwxml  # noqa: F401
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from offline_tfds import STORED_ORDER, tfds
from tensorflow_datasets.text import wikipedia

IMPORTS = time.perf_counter() - STARTED
NAME = "wikipedia/20200301.en"


def build(mirror: str, data_dir: str, processes: str) -> dict:
    wikipedia._BASE_URL_TMPL = wikipedia._BASE_URL_TMPL_OLD = mirror + "/{lang}wiki/{date}/"
    # The checksums that TFDS ships are those of the real dump.
    wikipedia.Wikipedia.url_infos = {}
    mode = "in_memory" if processes == "1" else "multi_processing"
    config = tfds.download.DownloadConfig(
        try_download_gcs=False,
        # Beam's default runner would fetch a program from the network.
        beam_runner=FnApiRunner(),
        beam_options=PipelineOptions(
            [f"--direct_running_mode={mode}", f"--direct_num_workers={processes}"]
        ),
    )
    started = time.perf_counter()
    builder = wikipedia.Wikipedia(config="20200301.en", data_dir=data_dir)
    builder.download_and_prepare(download_config=config)
    return {"imports": IMPORTS, "build": time.perf_counter() - started}


def load(data_dir: str) -> dict:
    examples, info = tfds.load(
        NAME,
        split="train",
        data_dir=data_dir,
        download=False,
        with_info=True,
        read_config=STORED_ORDER,
    )
    return {
        "name": info.full_name,
        "features": repr(info.features),
        "examples": [
            {name: value.decode() for name, value in example.items()}
            for example in examples.as_numpy_iterator()
        ],
    }


def read(*data_dirs: str) -> list[dict]:
    return [load(data_dir) for data_dir in data_dirs]


def configs() -> list[str]:
    return [config.name for config in wikipedia.Wikipedia.BUILDER_CONFIGS]


if __name__ == "__main__":
    command, *args = sys.argv[1:]
    print(json.dumps({"build": build, "read": read, "configs": configs}[command](*args)))
