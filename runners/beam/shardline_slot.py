"""The part of the Beam launcher that runs on workers. It travels in a wheel, with the kit."""

import collections
import contextlib
import logging
import os
import subprocess
import threading

import apache_beam as beam

STAGED_KIT = os.path.join(os.path.dirname(__file__), "shardline_kit")


class SlotError(Exception):
    """A slot's error reply, as it is."""

    def is_final(self) -> bool:
        return str(self).endswith('"final":true}')


class Slot:
    """A Shardline process. It serves one request at a time, and stays for the next."""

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
        """Returns the requests that this one leads to."""
        assert self._process.stdin and self._process.stdout
        # Its exit status says more than a broken pipe does.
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
        """It drops its task and exits when its input closes."""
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
    """Turns each request into those that it leads to."""

    def __init__(self, kit: str | None, attempts: int) -> None:
        """`kit` is absent if it was staged. `attempts` is 1 if the runner tries again by itself."""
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
