"""Runs a kit as one Beam pipeline.

Its arguments are the kit (the folder of files that workers need), "staged" or "in-place", the
number of attempts that it makes at each request itself, and Beam's options.
"""

import concurrent.futures
import contextlib
import logging
import os
import shlex
import signal
import sys
import threading
import traceback
from pathlib import Path

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions, SetupOptions, StandardOptions
from apache_beam.runners.runner import PipelineResult, PipelineState
from kit_wheel import write_wheel
from shardline_slot import Ask

SUBMISSION_SECONDS = 50

# With one of these, Beam only writes a description of the job and does not start it.
DESCRIBING_OPTIONS = ("template_location", "dry_run", "output_executable_path")


def say(kind: str, text: str) -> None:
    # The driver may be gone.
    with contextlib.suppress(OSError):
        for line in text.splitlines():
            os.write(1, f"shardline {kind} {line}\n".encode(errors="replace"))


def refuse_description(options: PipelineOptions) -> None:
    given = options.get_all_options(drop_default=True)
    for name in DESCRIBING_OPTIONS:
        if given.get(name):
            raise ValueError(
                f"With {name}, Beam would not start the job, which can run only while this "
                "command does. Leave that option out"
            )


def describe(kit: Path, ask: Ask, options: PipelineOptions) -> beam.Pipeline:
    pipeline = beam.Pipeline(options=options)
    barrier: list[beam.pvalue.AsIter] = []
    for line in (kit / "stages").read_text().splitlines():
        name, request = line.split(" ", 1)
        done = (
            pipeline
            | f"start {name}" >> beam.Create([request])
            # The barrier: a side input is read only after all its upstream steps have ended.
            | f"plan {name}" >> beam.ParDo(ask, *barrier)
            | f"deal {name}" >> beam.Reshuffle()
            | name >> beam.ParDo(ask)
        )
        barrier = [beam.pvalue.AsIter(done)]
    return pipeline


class Job:
    """Cancels the pipeline and exits when the driver closes our input."""

    def __init__(self) -> None:
        # A pipeline that is still being submitted must be cancelled too.
        self._is_submitting = False
        self._submitted: concurrent.futures.Future[PipelineResult | None] = (
            concurrent.futures.Future()
        )
        self.stopping = False
        self.watch = threading.Thread(target=self._await_stop, daemon=True)
        self.watch.start()

    def _await_stop(self) -> None:
        while os.read(0, 4096):
            pass
        self.stopping = True
        try:
            if self._is_submitting and (result := self._submitted.result(SUBMISSION_SECONDS)):
                result.cancel()
        except Exception as error:
            traceback.print_exc()
            say("uncancelled", repr(error))
        # The driver made this process a group leader, so this also kills the workers it started.
        os.killpg(os.getpid(), signal.SIGKILL)

    def _announce_submission(self) -> None:
        """After this call, a stop request waits for the submission and then cancels the job."""
        self._is_submitting = True
        if self.stopping:
            raise RuntimeError("The job was stopped before it was submitted")

    def _prepare(
        self, kit: Path, is_staged: bool, attempts: int, flags: list[str]
    ) -> beam.Pipeline:
        if not is_staged:
            # Beam starts its workers on this machine through a shell, and does not quote this.
            sys.executable = shlex.quote(sys.executable)
        options = PipelineOptions(flags)
        refuse_description(options)
        is_dataflow = "dataflow" in (options.view_as(StandardOptions).runner or "").lower()
        if is_dataflow:
            import dataflow_client

            dataflow_client.check_credentials(options)
        pipeline = describe(kit, Ask(None if is_staged else str(kit), attempts), options)
        if is_dataflow:
            dataflow_client.check_staging_bucket(pipeline.options)
            dataflow_client.before_submission(self._announce_submission)
        if is_staged:
            setup = pipeline.options.view_as(SetupOptions)
            setup.extra_packages = [*(setup.extra_packages or []), str(write_wheel(kit))]
        # Local runners return only when the job ends, and leave nothing to cancel.
        if is_staged and not is_dataflow:
            self._announce_submission()
        return pipeline

    def run(self, kit: Path, is_staged: bool, attempts: int, flags: list[str]) -> None:
        result = None
        try:
            result = self._prepare(kit, is_staged, attempts, flags).run()
        finally:
            self._submitted.set_result(result)
        job_id = getattr(result, "job_id", None)
        say("accepted", f"job {job_id()}" if callable(job_id) else "the job")
        try:
            state = result.wait_until_finish()
        except AssertionError as error:
            # Dataflow's client raises this when it can no longer query the job's state.
            say("uncancelled", repr(error))
            raise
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
    # After a failure, Beam's threads would keep the process alive.
    os._exit(status)
