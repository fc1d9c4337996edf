"""One server of forked jobs for all tests, which spares each run the loading of the libraries.

Run as `warm_jobs.py SOCKET`; it ends when its standard input is closed.
"""

import select
import socket
import sys

import pandas as pd

from builders import layout, model, simulate
from dpplib.launch.job_server import start_job
from dpplib.plots import figures, spec, style


def warm_up():
    simulate(model(layout()), 1)
    style.STYLE.update({"pdf.fonttype": 3, "figure.dpi": 50})  # quicker
    figures.draw_figure(pd.DataFrame({"x": [1]}), spec.FigureSpec("bars", "", "x", "x"))
    pd.DataFrame({"x": [1]}).to_parquet()


if __name__ == "__main__":
    with socket.create_server(sys.argv[1], family=socket.AF_UNIX) as server:
        print("listening", flush=True)
        warm_up()
        while sys.stdin not in select.select([server, sys.stdin], [], [])[0]:
            start_job(server.accept()[0])
