"""What a method must do to make curves.

Only the members of CurveMethod under "Choosing the pairs" get a study that has its `pair_data`. The
other members get the study as the jobs read it back from disk, with only the fields that are listed
in pipeline/study_record.py.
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

# A pair with at least this many loci gets the likelihood of sites by default, and not gene trees.
# With fewer loci, the likelihood's intervals are a little too narrow (docs/accuracy.md).
MANY_LOCI = 50
HKY_SENTENCE = f"Sequences evolve under the HKY85 model {cite(WORKS['hasegawa1985'])}."


class Training(NamedTuple):
    """Simulations to learn from before the data are seen. Tasks with equal designs share them."""

    name: str  # used in the names of the training's files
    design: Any  # hashable
    # Each shard is a range of draws and is one job, so asking for more draws reuses earlier jobs.
    shards: tuple[range, ...]
    cost: Cost  # of one shard


class Task(NamedTuple):
    """Pairs whose curves are fitted together. Most tasks have one pair."""

    pairs: tuple[str, ...]
    # The design holds everything but the data that the fit and its checks depend on, because its
    # hash names their files. It is made of dataclasses, tuples, mappings, arrays, numbers and text.
    design: Any
    cost: Cost  # of the fit
    cost_of_check: Cost
    cost_of_data_set: Cost  # of the curves of one simulated data set, in a validation
    training: Training | None = None


class PairInput(NamedTuple):
    """What a method is given of one pair."""

    name: str
    loci: Sequence[str]  # the names of the loci
    statistics: np.ndarray  # (loci, STATISTICS); in a validation, (data sets, loci, STATISTICS)
    data: PairData | None  # what `data_to_keep` kept of the pair's files, if any were read


class Simulated(NamedTuple):
    """The data sets of a validation: each of the `numbers` is simulated under each true model."""

    simulators: Sequence["Simulator"]  # one for each true model
    numbers: range


class FigureLook(NamedTuple):
    """What the figures of one study have in common."""

    unit: str  # the unit of time, in words
    in_years: bool
    row_inches: float  # the height of a pair's line
    time_axis: Mapping[str, Any]  # the fields of a FigureSpec that has the events' times along x


class CurveMethod(ABC):
    """One way to compute a pair's curve. It has no state, and it refers to pairs by name."""

    name: ClassVar[str]  # the name that a study stores for each pair with this method
    noun: ClassVar[str]  # what messages call this method's curves
    # Methods are asked from the lowest rank up. The first that suits a pair, or has a demand for
    # it, gets the pair, unless it has an obstacle. A demand together with an obstacle is an error.
    rank: ClassVar[int]
    # If this is true, the report tries unequal mutation rates among the pairs, the check of the
    # prior simulates only some of the loci, and a very long locus gets no warning.
    is_for_many_loci: ClassVar[bool] = False
    has_site_rates: ClassVar[bool] = False  # whether it can let the rate vary among sites
    # A method that averages over histories names here its counterpart for the stated history.
    stated_method: ClassVar[str | None] = None

    @property
    def in_words(self) -> str:
        """A phrase for this method's curves that tells them from those of every other method."""
        history = "averaged over histories" if self.stated_method else "under the stated history"
        return f"{self.noun} {history}"

    def family(self, study: Study) -> HistoryFamily | None:
        """The family of histories that this method averages over, or None."""
        return None

    def history_priors(self, study: Study) -> Collection[str]:
        """Name the priors under `histories:` that this method reads."""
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
        """Say why the pair must have this method, or return "" if it need not.

        If there is also an obstacle, the error reads "PAIR: {demand} {noun}, but {obstacle}", as in
        "gecko: a size change needs likelihood curves, but the method is rejection".
        """
        return ""

    @abstractmethod
    def suits(self, study: Study, pair: str) -> bool:
        """Whether the pair should get this method, unless there is an obstacle."""

    @abstractmethod
    def obstacle(self, study: Study, pair: str) -> str:
        """Say why the pair can't have this method, as in "the loci recombine", or return ""."""

    def notes(self, study: Study, passed_over: Mapping[str, list[str]]) -> Iterable[str]:
        """Explain the choice of this method to the user.

        `passed_over` lists, by obstacle, the pairs that this method suited but could not take.
        """
        return ()

    def warnings(self, study: Study) -> Iterable[str]:
        """Say what may make the curves of its pairs unsound."""
        return ()

    # Planning the jobs

    fit_rule: ClassVar[str] = "compute_curve"  # the name of its jobs' rule in Snakemake
    threads: ClassVar[int] = 1  # the most threads that a long fit can use

    @abstractmethod
    def tasks(self, study: Study) -> list[Task]:
        """Divide the work on this method's pairs into tasks. Their data are not available here."""

    def shares_rates(self, study: Study) -> bool:
        """Whether its curves depend on the random rates of loci that pairs have in common."""
        return False

    def data_to_keep(self, data: PairData) -> PairData | None:
        """Select the parts of a pair's data that are stored for this method's jobs."""
        return data

    # Fitting

    # This is the type of the method's Fitted.details, which are stored as a record.
    details_type: ClassVar[type] = NoneType

    def training_type(self) -> type:
        """The type that `train` returns, which is stored as a record."""
        return NoneType

    def train(self, design: Any, draws: range) -> Any:
        """Learn from one shard of a Training. Only methods that plan a Training need this."""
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

    # This advice ends the warning that the fitted model does not explain a pair's data.
    advice_on_misfit: ClassVar[str] = (
        "Growth, structure, selection or errors in genotypes can do that, and bias the times. With "
        "many loci, `history: averaged` allows for most; with few, look for mislabelled samples."
    )

    @abstractmethod
    def check(self, design: Any, pair: PairInput, fit: Fitted) -> PairChecks:
        """Check one pair's fit against its data and against the priors."""

    # Describing itself

    table_names: ClassVar[tuple[str, ...]] = ()  # the method's own tables, without ".tsv"
    # For each table, these columns hold fitted times, which a calibration converts to years.
    time_columns: ClassVar[Mapping[str, Sequence[str]]] = {}
    other_files_pattern: ClassVar[str] = ""  # a regular expression for all of `other_files`
    works: ClassVar[Mapping[str, Work]] = {}  # the works that its text cites, by BibTeX key
    # These name templates in the folder `methods`: the method's sections of the report, and its
    # lines on a single pair. A template that two methods name appears in the report only once.
    sections: ClassVar[tuple[str, ...]] = ()
    pair_section: ClassVar[str] = ""
    # This is true if the method's figures show each sample, so that they replace the PCA.
    shows_samples: ClassVar[bool] = False
    flags_samples: ClassVar[bool] = False  # whether it implements `flagged_samples`

    def settings(self, study: Study) -> dict[str, Any]:
        """The method's settings, for the provenance and to tell whether two analyses are equal."""
        return {}

    def tables(
        self, study: Study, fits: Mapping[str, Fitted], answer: Tables, stated_answer: Tables
    ) -> Tables:
        """Make the tables of `table_names`. A table that two methods make gets the rows of both.

        `answer` holds the posterior's tables, and `stated_answer` holds the same tables under the
        stated history. In both, `times` has a row for each split, and `pair_times` has a row for
        each pair.
        """
        return {}

    def flagged_samples(self, tables: Tables) -> "pd.DataFrame":
        """Return the table `samples`, with what this method found about each sample added."""
        raise NotImplementedError

    def other_files(self, study: Study) -> Mapping[str, str]:
        """Name the extra file that this method writes for each pair, if it writes any."""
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
