"""Serves moto's S3 on a free loopback port, which it prints, until its input ends."""

import logging
import sys
import threading

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server

# Choosing the service for each request, as moto's own server does, takes 30% of its time.
moto = create_backend_app("s3")
turn = threading.Lock()


def one_at_a_time(environ, start_response):
    # moto checks a precondition and writes in two steps, where S3 takes one.
    with turn:
        return moto(environ, start_response)


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, one_at_a_time, threaded=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.port, flush=True)
sys.stdin.read()
