"""Runs a kit as one Beam pipeline.

Its arguments are the kit, "staged" or "in-place", how often it is to try a request itself, and
Beam's options.
"""

import concurrent.futures
import contextlib
import logging
import os
import signal
import sys
import threading
import traceback
from pathlib import Path

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions, SetupOptions
from apache_beam.runners.runner import PipelineResult, PipelineState
from kit_wheel import write_wheel
from shardline_slot import Ask

SUBMISSION_SECONDS = 50


def say(kind: str, text: str) -> None:
    # The driver may be gone.
    with contextlib.suppress(OSError):
        for line in text.splitlines():
            os.write(1, f"shardline {kind} {line}\n".encode(errors="replace"))


def describe(kit: Path, ask: Ask, options: PipelineOptions) -> beam.Pipeline:
    pipeline = beam.Pipeline(options=options)
    barrier: list[beam.pvalue.AsIter] = []
    for line in (kit / "stages").read_text().splitlines():
        name, request = line.split(" ", 1)
        done = (
            pipeline
            | f"start {name}" >> beam.Create([request])
            # A side input is read only when all that leads to it has ended.
            | f"plan {name}" >> beam.ParDo(ask, *barrier)
            | f"deal {name}" >> beam.Reshuffle()
            | name >> beam.ParDo(ask)
        )
        barrier = [beam.pvalue.AsIter(done)]
    return pipeline


class Job:
    """Cancels the pipeline and exits when the driver closes our input."""

    def __init__(self) -> None:
        # A pipeline that is on its way to a service must be cancelled too.
        self.submitted: concurrent.futures.Future[PipelineResult | None] | None = None
        self.stopping = False
        self.watch = threading.Thread(target=self._await_stop, daemon=True)
        self.watch.start()

    def _await_stop(self) -> None:
        while os.read(0, 4096):
            pass
        self.stopping = True
        try:
            result = self.submitted and self.submitted.result(SUBMISSION_SECONDS)
            if result:
                result.cancel()
        except Exception as error:
            traceback.print_exc()
            say("uncancelled", repr(error))
        # The driver has made this process the leader of a group, with the workers that it starts.
        os.killpg(os.getpid(), signal.SIGKILL)

    def run(self, kit: Path, is_staged: bool, attempts: int, flags: list[str]) -> None:
        options = PipelineOptions(flags)
        if is_staged:
            setup = options.view_as(SetupOptions)
            setup.extra_packages = [*(setup.extra_packages or []), str(write_wheel(kit))]
        pipeline = describe(kit, Ask(None if is_staged else str(kit), attempts), options)
        submitted: concurrent.futures.Future[PipelineResult | None] = concurrent.futures.Future()
        # The runners of this machine return only at the end, and there is nothing to cancel.
        self.submitted = submitted if is_staged else None
        result = None
        try:
            result = pipeline.run()
        finally:
            submitted.set_result(result)
        job_id = getattr(result, "job_id", None)
        if callable(job_id) and not getattr(result, "has_job", True):
            raise RuntimeError("The job was described and not started, as the options ask")
        say("accepted", f"job {job_id()}" if callable(job_id) else "the job")
        state = result.wait_until_finish()
        if state not in (None, PipelineState.DONE):
            raise RuntimeError(f"It ended as {state}")


def main() -> int:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    kit, placement, attempts, *flags = sys.argv[1:]
    job = Job()
    try:
        job.run(Path(kit), placement == "staged", int(attempts), flags)
        return 0
    except Exception as error:
        traceback.print_exc()
        say("failed", str(error) or repr(error))
        return 1
    finally:
        if job.stopping:
            job.watch.join()


if __name__ == "__main__":
    status = main()
    sys.stderr.flush()
    # After a failure, Beam's threads would keep the process.
    os._exit(status)
