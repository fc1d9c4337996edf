"""Account for each record and site of a file: those found, used, and left out for each reason."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dpplib.formats.losses import Loss
from dpplib.sites.tally import Tally

FOUND, USED, LEFT_OUT, ADDED = "found", "used", "left out", "added as constant"


class Ledger(NamedTuple):
    """What became of the records, or of the sites, that one row of the study reads."""

    unit: str
    found: int
    lost: dict[Loss, int]
    added: int = 0  # The constant sites added to a file of SNPs, at the loci that are used.

    @property
    def used(self) -> int:
        return self.found - sum(self.lost.values())

    def in_words(self) -> str:
        text = f"{self.used:,} of {self.found:,} {self.unit} are used"
        if self.lost:
            text += f" ({LEFT_OUT}: {'; '.join(f'{n:,} {loss}' for loss, n in self.lost.items())})"
        return f"{text}, and {self.added:,} are {ADDED}." if self.added else f"{text}."

    def lines(self) -> Iterator[tuple[str, int]]:
        yield f"{self.unit} {FOUND}", self.found
        yield from ((f"{self.unit} {LEFT_OUT}: {loss}", n) for loss, n in self.lost.items())
        yield f"{self.unit} {USED}", self.used
        if self.added:
            yield f"{self.unit} {ADDED}", self.added


class FileLedgers(NamedTuple):
    pair: str
    file: str
    ledgers: list[Ledger]


def ledgers_of(tally: Tally, analysed: float) -> list[Ledger]:
    """Make the ledgers of one row: one for its sites, after one for its records if it is a VCF.

    `analysed` is the row's number of sites in the analysis, including the constant sites that were
    added to a file of SNPs.
    """
    account = tally.data.account
    in_other_loci = account.sites - sum(part.columns for part in tally.parts)
    lost = _whole_numbers(
        {**account.sites_lost, Loss.OTHER_LOCI: in_other_loci, **tally.sites_lost}
    )
    of_sites = Ledger("sites", round(account.sites + account.sites_lost.total()), lost)
    if tally.has_surveyed_sites:
        of_sites = of_sites._replace(added=round(analysed) - of_sites.used)
    if not account.records:
        return [of_sites]
    return [Ledger("records", account.records, _whole_numbers(account.records_lost)), of_sites]


def _whole_numbers(lost: Mapping[Loss, float]) -> dict[Loss, int]:
    return {loss: round(lost[loss]) for loss in Loss if lost.get(loss, 0) > 0.5}
