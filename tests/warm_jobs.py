"""A server that runs the workflow's scripts by forking itself, with everything already loaded.

Starting Python is most of a small job's time. The tests of faults start real jobs.
Run as `warm_jobs.py SOCKET`; it ends when its standard input is closed.
"""

import json
import os
import runpy
import select
import socketserver
import sys

import pandas as pd

from builders import ROOT, layout, model, simulate
from dpplib.plots import figures, spec, style
from dpplib.runtime.fingerprint import code_fingerprint


class RunScript(socketserver.StreamRequestHandler):
    def handle(self):
        folder, script = json.loads(self.rfile.readline())
        if (job := os.fork()) == 0:
            try:
                os.chdir(folder)
                runpy.run_path(script, run_name="__main__")
            except BaseException:
                sys.excepthook(*sys.exc_info())
                os._exit(1)
            os._exit(0)
        self.wfile.write(b"%d" % os.waitpid(job, 0)[1])


def warm_up():
    for script in (ROOT / "workflow/scripts").glob("*.py"):
        code_fingerprint(script)
        for line in script.read_text().splitlines():
            if line.startswith("from dpplib"):
                __import__(line.split()[1])
    simulate(model(layout()), 1)
    style.STYLE.update({"pdf.fonttype": 3, "figure.dpi": 50})  # quicker
    figures.draw_figure(pd.DataFrame({"x": [1]}), spec.FigureSpec("bars", "", "x", "x"))
    pd.DataFrame({"x": [1]}).to_parquet()


class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


if __name__ == "__main__":
    with Server(sys.argv[1], RunScript) as server:
        print("listening", flush=True)
        warm_up()
        while sys.stdin not in select.select([server, sys.stdin], [], [])[0]:
            server.handle_request()
            server.collect_children()
