import json
from pathlib import Path

import job

from dpplib.runtime.records import RECORD_FORMAT

path = Path(snakemake.output.settings)
for earlier in path.parent.glob("settings-*.json"):
    earlier.unlink()
record = {"format": RECORD_FORMAT, **snakemake.params.settings}
job.write_bytes(snakemake.output.settings, json.dumps(record, indent=1).encode())
