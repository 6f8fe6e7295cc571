"""Keeps a Python process on this machine, and takes its calls to Dataflow to a mock.

No variable moves the service's address, and the option that does would change the job.
"""

import contextlib
import os
import sys

SERVICE = "dataflow.googleapis.com:443"
LOOPBACK = {None, "localhost", "127.0.0.1", "::1"}


def refuse(host):
    with open(os.environ["MOCK_STRAYS"], "a") as strays:
        print(host, file=strays)
    raise OSError(f"A test may not reach {host}")


def audit(event, args):
    if event in ("socket.getaddrinfo", "socket.gethostbyname") and args[0] not in LOOPBACK:
        refuse(args[0])
    if event == "socket.connect" and isinstance(args[1], tuple) and args[1][0] not in LOOPBACK:
        refuse(args[1][0])


sys.addaudithook(audit)

# Shardline also starts the machine's own Python, to learn its version.
with contextlib.suppress(ImportError):
    import grpc

    def to_mock(target, *args, connect=grpc.secure_channel, **kwargs):
        if target != SERVICE:
            refuse(target)
        return connect(os.environ["MOCK_DATAFLOW"], *args, **kwargs)

    def without_tls(call_credentials):
        return grpc.composite_channel_credentials(
            grpc.local_channel_credentials(), call_credentials
        )

    grpc.secure_channel = to_mock
    grpc.compute_engine_channel_credentials = without_tls

# A project's ID is never one letter, and Beam knows that. The mocks can have such a project.
if (project := os.environ.get("MOCK_PROJECT")) and sys.argv[0].endswith("launcher.py"):
    from apache_beam.options.pipeline_options_validator import PipelineOptionsValidator

    PipelineOptionsValidator.PROJECT_ID_PATTERN = project
