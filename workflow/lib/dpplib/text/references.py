"""The works that an analysis may have to cite."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from dpplib._version import RELEASE_YEAR, __version__


class Work(NamedTuple):
    author: str  # All the authors, joined by "and" as in BibTeX.
    year: int
    title: str
    journal: str
    volume: int
    pages: str
    doi: str = ""

    @property
    def surnames(self) -> list[str]:
        return [author.partition(",")[0] for author in self.author.split(" and ")]

    @property
    def in_text(self) -> str:
        names = self.surnames
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        return f"{who} {self.year}"

    def __str__(self) -> str:
        authors = (name.replace(",", "").replace(".", "") for name in self.author.split(" and "))
        who = ", ".join(authors).replace(", others", " et al.")
        title, pages = re.sub("[{}]", "", self.title), self.pages.replace("--", "\u2013")
        doi = f" doi:{self.doi}" if self.doi else ""
        return f"{who} ({self.year}). {title}. {self.journal} {self.volume}:{pages}.{doi}"


# The works that only one method of computing curves cites are listed with that method.
WORKS = {
    "oaks2014": Work(
        "Oaks, J.R.",
        2014,
        "An improved approximate-{Bayesian} model-choice method for estimating shared "
        "evolutionary history",
        "BMC Evolutionary Biology",
        14,
        "150",
        "10.1186/1471-2148-14-150",
    ),
    "oaks2020": Work(
        "Oaks, J.R. and L'Bahy, N. and Cobb, K.A.",
        2020,
        "Insights from a general, full-likelihood {Bayesian} approach to inferring shared "
        "evolutionary events from genomic data: inferring shared demographic events is challenging",
        "Evolution",
        74,
        "2184--2206",
        "10.1111/evo.14052",
    ),
    "oaks2022": Work(
        "Oaks, J.R. and Wood, P.L. and Siler, C.D. and Brown, R.M.",
        2022,
        "Generalizing {Bayesian} phylogenetics to infer shared evolutionary events",
        "Proceedings of the National Academy of Sciences",
        119,
        "e2121036119",
        "10.1073/pnas.2121036119",
    ),
    "green2010": Work(
        "Green, R.E. and Krause, J. and Briggs, A.W. and others",
        2010,
        "A draft sequence of the {Neandertal} genome",
        "Science",
        328,
        "710--722",
    ),
    "hasegawa1985": Work(
        "Hasegawa, M. and Kishino, H. and Yano, T.",
        1985,
        "Dating of the human-ape splitting by a molecular clock of mitochondrial {DNA}",
        "Journal of Molecular Evolution",
        22,
        "160--174",
    ),
    "leuenberger2010": Work(
        "Leuenberger, C. and Wegmann, D.",
        2010,
        "Bayesian computation and model selection without likelihoods",
        "Genetics",
        184,
        "243--252",
        "10.1534/genetics.109.109058",
    ),
    "baumdicker2022": Work(
        "Baumdicker, F. and Bisschop, G. and Goldstein, D. and others",
        2022,
        "Efficient ancestry and mutation simulation with msprime 1.0",
        "Genetics",
        220,
        "iyab229",
        "10.1093/genetics/iyab229",
    ),
}

_SOFTWARE = f"""@misc{{dpplib,
  author = {{{{The dpplib developers}}}},
  year = {{{RELEASE_YEAR}}},
  title = {{dpplib: shared divergence times of pairs of populations}},
  note = {{Version {__version__}}}
}}
"""


def cite(*works: Work) -> str:
    return f"({'; '.join(work.in_text for work in works)})"


def cited_in(text: str, works: Mapping[str, Work]) -> dict[str, Work]:
    return {key: work for key, work in works.items() if work.in_text in text}


def bibtex(works: Mapping[str, Work]) -> str:
    entries = []
    for key, work in works.items():
        fields = {name: value for name, value in work._asdict().items() if value}
        lines = ",\n".join(f"  {name} = {{{value}}}" for name, value in fields.items())
        entries.append(f"@article{{{key},\n{lines}\n}}\n")
    return "\n".join([_SOFTWARE, *entries])
