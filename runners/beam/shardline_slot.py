"""The part of the Beam launcher that runs on workers. It ships in a wheel, with the kit."""

import collections
import contextlib
import logging
import os
import subprocess
import threading

import apache_beam as beam

STAGED_KIT = os.path.join(os.path.dirname(__file__), "shardline_kit")


class SlotError(Exception):
    """A slot's error reply, unparsed."""

    def is_final(self) -> bool:
        return str(self).endswith('"final":true}')


class Slot:
    """A Shardline process. It serves one request at a time, and is then reused."""

    def __init__(self, kit: str) -> None:
        self._process = subprocess.Popen(
            ["sh", os.path.join(kit, "start")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="replace",
        )

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def exchange(self, request: str) -> list[str]:
        """Sends a request, and returns the follow-up requests in its reply."""
        assert self._process.stdin and self._process.stdout
        # Ignore a broken pipe: the exit status, reported below, is more informative.
        with contextlib.suppress(OSError):
            print(request, file=self._process.stdin, flush=True)
        further: list[str] = []
        for line in map(str.strip, self._process.stdout):
            if line.startswith('{"done"'):
                return further
            if line.startswith('{"error"'):
                raise SlotError(line)
            if line.startswith("{"):
                further.append(line)
        raise SlotError(f"Shardline's process ended with status {self._process.wait()}")

    def close(self) -> None:
        """Closes the process's input, which makes it abandon its task and exit."""
        self._process.communicate()


_idle: dict[str, list[Slot]] = collections.defaultdict(list)
_lock = threading.Lock()


def ask(kit: str, request: str) -> list[str]:
    """Sends a request to an idle slot, or to a new one."""
    with _lock:
        slot = _idle[kit].pop() if _idle[kit] else None
    if not (slot and slot.is_alive()):
        slot = Slot(kit)
    try:
        further = slot.exchange(request)
    except BaseException:
        slot.close()
        raise
    with _lock:
        _idle[kit].append(slot)
    return further


class Ask(beam.DoFn):
    """Sends each request to a slot, and outputs the follow-up requests."""

    def __init__(self, kit: str | None, attempts: int) -> None:
        """`kit` is None if it was staged. `attempts` is 1 if Beam's runner retries by itself."""
        super().__init__()  # type: ignore[no-untyped-call]
        self._kit = kit
        self._attempts = attempts

    def process(self, request: str, barrier: object = None) -> list[str]:
        for _ in range(self._attempts - 1):
            try:
                return ask(self._kit or STAGED_KIT, request)
            except SlotError as error:
                if error.is_final():
                    raise
                logging.warning("Trying %s again after %s", request, error)
        return ask(self._kit or STAGED_KIT, request)
