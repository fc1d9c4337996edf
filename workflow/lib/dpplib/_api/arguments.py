"""The types of the functions' arguments."""

from os import PathLike
from typing import Literal

from dpplib.errors import InputError

File = str | PathLike[str]
Method = Literal["factorized", "rejection"]
Genotypes = Literal["auto", "haploid", "diploid"]
Missing = Literal["by_site", "drop_columns"]
Curves = Literal["auto", "simulated", "likelihood"]
States = float | str  # or "auto"
Linkage = Literal["loci", "none"]


def whole_number(name: str, value: int) -> int:
    if not (value >= 1 and value == int(value)):
        raise InputError(f"{name} is {value}. Give a whole number above 0.")
    return int(value)
