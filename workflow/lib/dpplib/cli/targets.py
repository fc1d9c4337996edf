"""What `scripts/run` starts: Snakemake, with progress and findings in place of its log."""

import sys
import tempfile
from pathlib import Path

from dpplib.cli.printing import printing_messages
from dpplib.errors import RunError, exit_on_error
from dpplib.messages import tell
from dpplib.pipeline.launching import failure, run_snakemake
from dpplib.report.provenance import ending_of_target

_UP_TO_DATE = "Nothing to be done"


def main(arguments: list[str]) -> None:
    with exit_on_error(), printing_messages(), tempfile.NamedTemporaryFile() as capture:
        log = Path(capture.name)
        outcome = run_snakemake(arguments, Path(), log, cancel=True)
        said = log.read_text(errors="replace")
        if outcome.started and outcome.status:
            raise RunError(str(failure(outcome, Path(), log)))
        if outcome.started:
            tell(f"Done. The log of the jobs is {outcome.log}")
        elif _UP_TO_DATE in said:
            tell(f"{_UP_TO_DATE}: the results are up to date.")
        else:  # no run, but an error or something else that was asked for
            sys.stderr.write(said)
            sys.exit(outcome.status)
        for folder, settings in outcome.expected.items():
            tell(ending_of_target(folder, settings))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
