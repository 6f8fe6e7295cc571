"""Calls the functions of the Python files in this folder, for python.ts.

Each line of its input is a JSON object: a script, a function, its arguments and a folder. It writes
answer.json and output.txt into that folder, and then prints "." for success or "!" for failure.

A script is imported once, because importing TensorFlow takes seconds. Each call runs in a fork, so
that no call sees what another left behind, such as a builder class that TFDS has registered.
"""

import functools
import json
import os
import runpy
import sys
import traceback
from pathlib import Path


@functools.cache
def functions_in(script: str) -> dict:
    sys.path.insert(0, str(Path(script).parent))
    return runpy.run_path(script)


def call_in_fork(function, args: list, answer: Path) -> bool:
    sys.stdout.flush()
    if pid := os.fork():
        return os.waitpid(pid, 0)[1] == 0
    status = 1
    try:
        answer.write_text(json.dumps(function(*args)))
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(status)


def main() -> None:
    replies = os.dup(1)
    for line in sys.stdin:
        request = json.loads(line)
        folder = Path(request["folder"])
        with (folder / "output.txt").open("w") as output:
            for stream in (1, 2):
                os.dup2(output.fileno(), stream)
        function = functions_in(request["script"])[request["function"]]
        succeeded = call_in_fork(function, request["args"], folder / "answer.json")
        os.write(replies, b"." if succeeded else b"!")
    # An orderly exit would spend a second on unloading TensorFlow.
    os._exit(0)


if __name__ == "__main__":
    main()
