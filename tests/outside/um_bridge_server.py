"""A model on the reference UM-Bridge server, for test_um_bridge.py.

It logs each finished evaluation. While a file `mishap` holds "KIND N", evaluations fail from the Nth on.
Given a script, it runs that script's server instead.
"""

import math
import runpy
import socket
import sys
import time
from pathlib import Path
from unittest.mock import patch

import umbridge
from aiohttp import web

MISHAP = Path("mishap")


class Growth(umbridge.Model):
    """Euler steps for u' = r u on [0, 1] with r = 0.3 y0 + 0.4 y1, so that E u(1) tends to exp(1/8); and 3 + y0/10."""

    def __init__(self):
        super().__init__("growth")
        self.calls = 0

    def get_input_sizes(self, config):
        return [1, 1]

    def get_output_sizes(self, config):
        return [1, 1]

    def supports_evaluate(self):
        return True

    def __call__(self, parameters, config):
        self.calls += 1
        kind, first = MISHAP.read_text().split() if MISHAP.exists() else ("", "inf")
        if self.calls >= float(first):
            while kind == "stall" and MISHAP.exists():
                time.sleep(0.05)
            if kind == "nan":
                return [[math.nan], [0.0]]
            raise RuntimeError("this failure is part of a test")
        [[y0], [y1]], steps = parameters, config["steps"]
        with open("evaluations.log", "a") as log:
            print(steps, y0, y1, file=log)
        return [[(1 + (0.3 * y0 + 0.4 * y1) / steps) ** steps], [3 + y0 / 10]]


if __name__ == "__main__":
    listener, run_app = socket.create_server(("127.0.0.1", 0)), web.run_app
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    # By itself, serve_models listens on every interface.
    with patch.object(web, "run_app", lambda app, port: run_app(app, sock=listener, print=None)):
        if sys.argv[1:]:
            runpy.run_path(sys.argv[1])
        else:
            # With a queue, a request that has timed out would still be evaluated and logged.
            umbridge.serve_models([Growth()], max_workers=1024)
