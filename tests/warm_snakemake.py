"""Snakemake, with its scripts run by the server of warm_jobs.py, whose socket is WARM_JOBS.

Run as `warm_snakemake.py ARGUMENTS`, or with `--supervised` first in place of dpplib's supervisor.
"""

import os
import socket
import sys

from snakemake.cli import main

from dpplib.launch import supervised, warm_jobs


def connect():
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(os.environ["WARM_JOBS"])
    return connection


if __name__ == "__main__":
    warm_jobs.start = lambda: warm_jobs.send_scripts_to(connect)
    if sys.argv[1] == "--supervised":
        supervised.main(*sys.argv[2:])
    main()
