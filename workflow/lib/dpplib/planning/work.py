"""The intermediate files of one folder of results, and how they are named."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dpplib.runtime.fingerprint import code_fingerprint, digest, numerical_versions
from dpplib.runtime.origins import as_data

COMMAND_FOLDER = "study"  # of `dpplib run` and `dpplib validate`
LABEL = r"[\w+]+-[0-9a-f]{10}"
_PACKAGE = Path(__file__).parents[1]
# The Snakefile and all that it needs: in the wheel, or else in the checkout.
ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[2]


@dataclass(frozen=True)
class Work:
    """Its paths start with Snakemake's path variable `<work>`, as those in the rules do."""

    folder: str  # the wildcard
    on_disk: Path  # what `<work>` stands for
    scripts: Path = ROOT / "workflow/scripts"
    deployment: tuple[str, ...] = ()  # in conda environments, jobs have other libraries than we do

    def file(self, name: str) -> str:
        return f"<work>/{self.folder}/{name}"

    def path(self, file: str) -> Path:
        return self.on_disk / file.removeprefix("<work>/")

    def label(self, name: str, settings: Any, rules: Sequence[str]) -> str:
        """Join a readable name and a hash of the settings, the rules' code and the libraries.

        So a file under the label is current whatever its time, and is used again if its settings
        come back.
        """
        code = [code_fingerprint(self.scripts / f"{rule}.py") for rule in rules]
        hashed = digest(as_data(settings), code, numerical_versions(), self.deployment)
        return re.sub(r"[^\w+]+", "_", name, flags=re.ASCII)[:40] + f"-{hashed[:10]}"

    def shard(self, directory: str, draws: range) -> str:
        return self.file(f"{directory}/{draws.start}-{draws.stop}.npz")

    def keeping_finished(self, directory: str, shards: Iterable[range]) -> list[range]:
        """Cut the shards once more where a run with fewer draws left a short, last one."""
        stops: dict[int, list[int]] = {}
        for path in self.path(self.file(directory)).glob("*.npz"):
            if found := re.fullmatch(r"(\d+)-(\d+)", path.stem):
                stops.setdefault(int(found[1]), []).append(int(found[2]))
        pieces = []
        for left in shards:
            while left:
                ends = [
                    stop for stop in stops.get(left.start, []) if left.start < stop <= left.stop
                ]
                pieces.append(range(left.start, max(ends, default=left.stop)))
                left = range(pieces[-1].stop, left.stop)
        return pieces
