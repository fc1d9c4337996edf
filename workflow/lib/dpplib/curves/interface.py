"""What a method must do to make curves.

Only the members that choose the pairs see a study with its `pair_data`. The others get the study as
the jobs read it back, whose fields are listed in pipeline/study_record.py.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import NoneType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Curve, Fitted
from dpplib.model.history_family import HistoryFamily
from dpplib.plots.spec import FigureSpec
from dpplib.runtime.costs import Cost
from dpplib.runtime.fingerprint import code_fingerprint
from dpplib.sites.pair_data import PairData
from dpplib.study.study import Study
from dpplib.text.references import WORKS, Work, cite

if TYPE_CHECKING:
    import pandas as pd

    from dpplib.simulate.simulator import Simulator

Tables = Mapping[str, "pd.DataFrame"]

MANY_LOCI = 50  # From so many on, a pair's default changes. docs/likelihood.md has the calibration.
HKY_SENTENCE = f"Sequences evolve under the HKY85 model {cite(WORKS['hasegawa1985'])}."


class Training(NamedTuple):
    """Simulations to learn from before the data are seen. Tasks with equal designs share them."""

    name: str  # for their files
    design: Any  # hashable
    shards: tuple[range, ...]  # of draws; each is a job, so more draws keep the earlier jobs
    cost: Cost  # of one shard


class Task(NamedTuple):
    """Pairs whose curves are fitted together. Most tasks have one pair."""

    pairs: tuple[str, ...]
    # The design holds all that the fit and its checks depend on but the data, as its hash names
    # their files. It is made of dataclasses, tuples, mappings, arrays, numbers and text.
    design: Any
    cost: Cost  # of the fit
    cost_of_check: Cost
    cost_of_data_set: Cost  # of the curves of one simulated data set, in a validation
    training: Training | None = None


class PairInput(NamedTuple):
    """What a method is given of one pair."""

    name: str
    loci: Sequence[str]  # their names
    statistics: np.ndarray  # (loci, STATISTICS); in a validation, (data sets, loci, STATISTICS)
    data: PairData | None  # what `data_to_keep` kept of the pair's files, if any were read


class Simulated(NamedTuple):
    """The data sets of a validation: those with these `numbers`, under each true model in turn."""

    simulators: Sequence["Simulator"]  # of the true models
    numbers: range


class FigureLook(NamedTuple):
    """What the figures of one study have in common."""

    unit: str  # of time, in words
    in_years: bool
    row_inches: float  # the height of a pair's line
    time_axis: Mapping[str, Any]  # the fields of a FigureSpec that has the events' times along x


class CurveMethod(ABC):
    """One way to a pair's curve. It has no state, and pairs are given by their names."""

    name: ClassVar[str]  # as a study holds it
    noun: ClassVar[str]  # for its curves, in messages
    # Methods are asked from the lowest rank up. The first that suits a pair, or has a demand for
    # it, gets the pair, unless it has an obstacle. A demand together with an obstacle is an error.
    rank: ClassVar[int]
    # For such a method, the report tries unequal mutation rates among the pairs, the check of the
    # prior simulates only some of the loci, and a very long locus draws no warning.
    is_for_many_loci: ClassVar[bool] = False
    has_site_rates: ClassVar[bool] = False  # whether it can let the rate vary among sites
    # If it averages over a family of histories: the method that keeps to the stated one.
    stated_method: ClassVar[str | None] = None

    @property
    def in_words(self) -> str:
        """Name its curves, so as to tell them from those of every other method."""
        history = "averaged over histories" if self.stated_method else "under the stated history"
        return f"{self.noun} {history}"

    def family(self, study: Study) -> HistoryFamily | None:
        """The histories that it averages over, if it does."""
        return None

    def history_priors(self, study: Study) -> Collection[str]:
        """Name the priors under `histories:` that it reads."""
        family = self.family(study)
        return family.priors_in_use.keys() if family else ()

    @property
    def source(self) -> Path:
        return Path(inspect.getfile(type(self)))

    @property
    def fingerprint(self) -> str:
        """A hash of the method's code, which goes into the names of the files that it makes."""
        return code_fingerprint(self.source)

    def pairs(self, study: Study) -> list[str]:
        """The pairs that have this method, in the study's order."""
        return [pair for pair, name in study.curve_methods.items() if name == self.name]

    # Choosing the pairs

    def demand(self, study: Study, pair: str) -> str:
        """Say what leaves the pair no other method, if anything does.

        The error reads "PAIR: {demand} {noun}, but {obstacle}", as in "gecko: a size change needs
        likelihood curves, but the method is rejection".
        """
        return ""

    @abstractmethod
    def suits(self, study: Study, pair: str) -> bool:
        """Whether the pair should get this method, unless there is an obstacle."""

    @abstractmethod
    def obstacle(self, study: Study, pair: str) -> str:
        """Say what stands in the way, if anything does, as in "the loci recombine"."""

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterable[str]:
        """Explain the choice. `passed_over` has the pairs that it suited, by their obstacle."""
        return ()

    def warnings(self, study: Study) -> Iterable[str]:
        """Say what may make the curves of its pairs unsound."""
        return ()

    # Planning the jobs

    fit_rule: ClassVar[str] = "compute_curve"  # the name of its jobs' rule in Snakemake
    threads: ClassVar[int] = 1  # the most that a long fit can use

    @abstractmethod
    def tasks(self, study: Study) -> list[Task]:
        """Divide the work on its pairs, without their data."""

    def shares_rates(self, study: Study) -> bool:
        """Whether its curves depend on the random rates of loci that pairs have in common."""
        return False

    def data_to_keep(self, data: PairData) -> PairData | None:
        """Choose what to store of a pair's files for its jobs."""
        return data

    # Fitting

    details_type: ClassVar[type] = NoneType  # of its Fitted.details, which are stored as a record

    def training_type(self) -> type:
        """The type that `train` returns, which is stored as a record."""
        return NoneType

    def train(self, design: Any, draws: range) -> Any:
        """Learn from one shard of a Training. Only a method whose tasks have one needs this."""
        raise NotImplementedError

    @abstractmethod
    def fit(
        self, design: Any, pairs: Sequence[PairInput], trained: Sequence[Any], threads: int
    ) -> list[Fitted]:
        """Fit each pair of one task. `trained` has what was learned from each of its shards."""

    @abstractmethod
    def fit_simulated(
        self, design: Any, pairs: Sequence[PairInput], trained: Sequence[Any], simulated: Simulated
    ) -> Iterator[list[Curve]]:
        """Yield the curves of one task's pairs for each data set of a validation."""

    # Checking the fit

    # It ends the warning that a pair's fit misses its data.
    advice_on_misfit: ClassVar[str] = (
        "Growth, structure, selection or errors in genotypes can do that, and bias the times. With "
        "many loci, `history: averaged` allows for most; with few, look for mislabelled samples."
    )

    @abstractmethod
    def check(self, design: Any, pair: PairInput, fit: Fitted) -> PairChecks:
        """Hold one pair's fit against its data and the priors."""

    # Describing itself

    table_names: ClassVar[tuple[str, ...]] = ()  # of its own tables, without ".tsv"
    # By table: the columns that hold times from its fits, which a calibration turns into years.
    time_columns: ClassVar[Mapping[str, Sequence[str]]] = {}
    other_files_pattern: ClassVar[str] = ""  # a regular expression for all of `other_files`
    works: ClassVar[Mapping[str, Work]] = {}  # that its text cites, by their keys in BibTeX
    # Templates in the folder `methods`: its parts of the report, and its lines on one pair there.
    # The report has each once, though two methods name it.
    sections: ClassVar[tuple[str, ...]] = ()
    pair_section: ClassVar[str] = ""
    shows_samples: ClassVar[bool] = False  # whether its figures show each sample, in place of a PCA
    flags_samples: ClassVar[bool] = False  # whether it has `flagged_samples`

    def settings(self, study: Study) -> dict[str, Any]:
        """What the provenance records of it. These also tell whether two analyses are the same."""
        return {}

    def tables(
        self, study: Study, fits: Mapping[str, Fitted], answer: Tables, stated_answer: Tables
    ) -> Tables:
        """Make the tables of `table_names`. One that two methods make gets the rows of both.

        `answer` holds the posterior's tables, and `stated_answer` those under the stated history.
        Their `times` has a row for each split, and their `pair_times` one for each pair.
        """
        return {}

    def flagged_samples(self, tables: Tables) -> "pd.DataFrame":
        """Add what its own tables say of each sample to the table `samples`."""
        raise NotImplementedError

    def other_files(self, study: Study) -> Mapping[str, str]:
        """Name a further file for each pair, if it writes any."""
        return {}

    def other_file(self, study: Study, pair: str, fit: Fitted) -> bytes:
        """Give the content of one of the `other_files`."""
        raise NotImplementedError

    def figures(self, study: Study, look: FigureLook) -> Mapping[str, FigureSpec]:
        """Describe its figures, by the names of their files."""
        return {}

    def findings(self, tables: Tables) -> Iterable[str]:
        """Give sentences for the answer, from all of the analysis's tables."""
        return ()

    def model_text(self, study: Study) -> Iterable[str]:
        """Give sentences for the paragraph on the model, in the methods of a paper."""
        return [HKY_SENTENCE]

    @abstractmethod
    def inference_text(self, study: Study, tables: Tables) -> Iterable[str]:
        """Give sentences for the paragraph on inference. A validation lacks the method's tables."""


def first_that_applies(obstacles: Mapping[str, object]) -> str:
    return next((text for text, applies in obstacles.items() if applies), "")
