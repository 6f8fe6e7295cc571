"""Speaks Dataflow's gRPC on loopback, and passes each call as JSON to the URL in its argument.

It prints its address, and ends when its input does.
"""

import json
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.cloud import dataflow

METHODS = {
    "JobsV1Beta3/CreateJob": (dataflow.CreateJobRequest, dataflow.Job),
    "JobsV1Beta3/GetJob": (dataflow.GetJobRequest, dataflow.Job),
    "JobsV1Beta3/UpdateJob": (dataflow.UpdateJobRequest, dataflow.Job),
    "MessagesV1Beta3/ListJobMessages": (
        dataflow.ListJobMessagesRequest,
        dataflow.ListJobMessagesResponse,
    ),
}


class Relay(grpc.GenericRpcHandler):
    def service(self, details):
        name = details.method.removeprefix("/google.dataflow.v1beta3.")
        asked, answered = METHODS[name]

        def relay(request, context):
            call = {
                "method": name.split("/")[1],
                "authorization": dict(context.invocation_metadata()).get("authorization"),
                "request": json.loads(asked.to_json(request, use_integers_for_enums=False)),
            }
            with urllib.request.urlopen(sys.argv[1], json.dumps(call).encode()) as response:
                reply = json.load(response)
            if "refusal" in reply:
                context.abort(grpc.StatusCode[reply["refusal"]], reply["message"])
            return answered.from_json(json.dumps(reply))

        return grpc.unary_unary_rpc_method_handler(relay, asked.deserialize, answered.serialize)


server = grpc.server(ThreadPoolExecutor(4), [Relay()])
port = server.add_secure_port("127.0.0.1:0", grpc.local_server_credentials())
server.start()
print(f"127.0.0.1:{port}", flush=True)
sys.stdin.read()
