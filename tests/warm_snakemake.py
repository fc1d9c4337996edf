"""Snakemake, with its scripts run by the server of warm_jobs.py, whose socket is WARM_JOBS.

Run as `warm_snakemake.py ARGUMENTS`, or with `--supervised` first in place of dpplib's supervisor.
"""

import json
import os
import socket
import sys
from pathlib import Path

from snakemake.cli import main
from snakemake.exceptions import WorkflowError
from snakemake.script import PythonScript

from dpplib.launch import supervised


def execute_script(self, fname, edit=False):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(os.environ["WARM_JOBS"])
        connection.sendall(json.dumps([str(Path.cwd()), fname]).encode() + b"\n")
        status = connection.recv(20)
    self.bench_record.running_time = 0
    if status != b"0":
        raise WorkflowError(f"The script ended with status {status}.")


if __name__ == "__main__":
    PythonScript.execute_script = execute_script
    if sys.argv[1] == "--supervised":
        supervised.main(*sys.argv[2:])
    main()
