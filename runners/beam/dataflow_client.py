"""Checks and hooks for Beam's Dataflow client. This module imports Google's libraries."""

from collections.abc import Callable
from typing import Any

import google.auth
import google.auth.exceptions
from apache_beam.io.gcp import gcsio
from apache_beam.options.pipeline_options import GoogleCloudOptions, PipelineOptions
from apache_beam.runners.dataflow.internal.apiclient import DataflowApplicationClient
from google.api_core.exceptions import ClientError

LOG_IN = "Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS"


def check_credentials(options: PipelineOptions) -> None:
    """Fails early: Beam would search for half a minute, and then continue without credentials."""
    if options.view_as(GoogleCloudOptions).no_auth:
        return
    try:
        google.auth.default()
    except google.auth.exceptions.DefaultCredentialsError as error:
        raise RuntimeError(f"Dataflow needs Google credentials. {LOG_IN}\n{error}") from error


def check_staging_bucket(options: PipelineOptions) -> None:
    """Fails early if the bucket is unusable, which Beam would retry for ten minutes.

    Beam must already have validated `options`.
    """
    cloud = options.view_as(GoogleCloudOptions)
    location = cloud.staging_location or ""
    if not location.startswith("gs://"):
        return
    try:
        gcsio.create_storage_client(options, not cloud.no_auth).get_bucket(location.split("/")[2])
    except google.auth.exceptions.RefreshError as error:
        raise RuntimeError(f"Google has refused the credentials. {LOG_IN}\n{error}") from error
    except ClientError as error:
        raise RuntimeError(
            f"Cannot stage files in {location}. Give staging_location a bucket that exists, "
            f"and that the account may see and write to\n{error}"
        ) from error


def before_submission(call: Callable[[], None]) -> None:
    """Patches Beam to run `call` after it stages files and before it creates the job.

    Beam does both in one call, and has no hook between them.
    """
    submit = DataflowApplicationClient.submit_job_description

    def call_and_submit(*args: Any, **kwargs: Any) -> Any:
        call()
        return submit(*args, **kwargs)

    DataflowApplicationClient.submit_job_description = call_and_submit  # type: ignore[method-assign]
