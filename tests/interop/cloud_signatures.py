"""Prints the signature that botocore gives each request of the JSON list on standard input."""

import json
import sys
from urllib.parse import parse_qsl, quote, unquote

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials


def signature_of(sent):
    headers = sent["headers"]
    names = headers["authorization"].split("SignedHeaders=")[1].split(",")[0].split(";")
    # Like S3, go by what the path and the query mean, not by how they were escaped.
    path, _, query = sent["target"].partition("?")
    request = AWSRequest(
        method=sent["method"],
        url=f"http://{headers['host']}{quote(unquote(path), safe='/~')}",
        params=dict(parse_qsl(query, keep_blank_values=True)),
        headers={name: headers[name] for name in names},
    )
    request.context["timestamp"] = headers["x-amz-date"]
    auth = S3SigV4Auth(Credentials("test-key", "test-secret"), "s3", "us-east-1")
    return auth.signature(auth.string_to_sign(request, auth.canonical_request(request)), request)


print(json.dumps([signature_of(sent) for sent in json.load(sys.stdin)]))
