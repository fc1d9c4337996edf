"""Snakemake, with its scripts run by the server of warm_jobs.py, whose socket is WARM_JOBS.

Run as `warm_snakemake.py ARGUMENTS`, or with `--supervised` first in place of dpplib's supervisor.
"""

import os
import socket
import sys
from contextlib import nullcontext

from snakemake.cli import main

from dpplib.launch import supervised
from dpplib.launch.warm_jobs import send_scripts_to


def connect():
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(os.environ["WARM_JOBS"])
    return connection


if __name__ == "__main__":
    send_scripts_to(connect)
    if sys.argv[1] == "--supervised":
        supervised.forking_jobs = nullcontext
        supervised.main(*sys.argv[2:])
    main()
