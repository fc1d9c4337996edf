"""The pairs, loci and files of the example study."""

from dpplib.model.layout import Alignment

YEARS = {"gecko": 600_000, "skink": 600_000, "frog": 600_000, "shrew": 3_000_000, "bat": 3_000_000}
LOCI = (
    Alignment("", "cytb", 8, 8, 1000, 12.0, (0.32, 0.28, 0.14, 0.26), ploidy=0.25, rate=5.0),
    *(Alignment("", f"nuclear{i}", 8, 8, 800, 3.0) for i in range(1, 6)),
)


def alignment_file(pair: str, locus: Alignment) -> str:
    return f"data/{pair}_{locus.locus}.fasta"


ALIGNMENT_FILES = [alignment_file(pair, locus) for pair in YEARS for locus in LOCI]
