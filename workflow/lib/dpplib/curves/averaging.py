"""What the methods that average over histories share: when they do so, and what they report."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping

from dpplib.curves.averaged.findings import HistoryAverage, PairHistories
from dpplib.curves.curve import Fitted
from dpplib.curves.interface import CurveMethod, FigureLook, Tables, first_that_applies
from dpplib.model.layout import Comparison
from dpplib.plots.spec import FigureSpec
from dpplib.runtime.files import file_names
from dpplib.study.study import Study

HISTORY_TABLES = ("histories", "pair_histories", "epochs", "stated_n_events", "stated_times")
HISTORY_TIMES = {"histories": ("median", "lower", "upper"), "epochs": ("young", "old")}
HAS_OWN_HISTORY = (
    "the priors set `migration`, `bottleneck` or `demography`, and averaging brings its own sizes "
    "and gene flow, whose priors go under `histories:`"
)

_MOST_DRAWN = 40  # The figure of histories shows at most this many pairs.


class Averaging(CurveMethod):
    """A mixin for methods that average over histories.

    List it first among the base classes, before the method that fits the stated history.
    """

    other_files_pattern = r"demes/[^/]+\.yaml"
    pair_section = "averaged_pair.html.jinja"

    @abstractmethod
    def histories_of(self, fit: Fitted) -> PairHistories:
        """Extract the posterior probability of each history from a pair's fit."""

    @abstractmethod
    def average_of_sites(self, fit: Fitted) -> HistoryAverage | None:
        """Extract the fitted calling errors and misfit, or None if the curve is from gene trees."""

    def tables(
        self, study: Study, fits: Mapping[str, Fitted], answer: Tables, stated_answer: Tables
    ) -> Tables:
        from dpplib.curves.averaged import write_up

        histories = {pair: self.histories_of(fit) for pair, fit in fits.items()}
        of_sites = {pair: self.average_of_sites(fit) for pair, fit in fits.items()}
        times, stated_times = answer["pair_times"], stated_answer["pair_times"]
        per_time = study.model.substitutions_per_time
        return {
            **super().tables(study, fits, answer, stated_answer),
            "histories": write_up.histories_table(histories),
            "pair_histories": write_up.pair_histories_table(
                histories, of_sites, times, stated_times
            ),
            "parameters": write_up.migration_rows(histories),
            "epochs": write_up.epochs_table(histories, per_time, study.clock),
            "stated_n_events": stated_answer["n_events"],
            "stated_times": stated_answer["times"],
        }

    def other_files(self, study: Study) -> Mapping[str, str]:
        names = file_names(study.layout.pairs, "demes/{}.yaml")
        return {pair: names[pair] for pair in self.pairs(study)}

    def other_file(self, study: Study, pair: str, fit: Fitted) -> bytes:
        from dpplib.curves.averaged.write_up import demes_file

        return demes_file(pair, self.histories_of(fit), study.clock)

    def figures(self, study: Study, look: FigureLook) -> Mapping[str, FigureSpec]:
        histories = FigureSpec(
            "history",
            "epochs",
            "theta",
            "young",
            where=[{"pair": self.pairs(study)[:_MOST_DRAWN]}],
            y_label=f"Time ({look.unit} ago)",
            years_on="y" if look.in_years else None,
            share_x="none",
            panel_inches=(1.6, 1.7),
        )
        stated_times = FigureSpec(
            "intervals",
            "pair_histories",
            "median",
            "pair",
            "hpd_lower",
            "hpd_upper",
            beside="stated_median",
            name="averaged: median and 95%",
            beside_name="plain history",
            panel_inches=(2.4, look.row_inches),
            sort_by="median",
            **look.time_axis,
        )
        return {
            **super().figures(study, look),
            "histories": histories,
            "stated_times": stated_times,
        }

    def findings(self, tables: Tables) -> Iterable[str]:
        from dpplib.curves.averaged.write_up import history_sentences

        return [*history_sentences(tables), *super().findings(tables)]


def is_open(study: Study, pair: str, comparison: Comparison = Comparison.SPLIT) -> bool:
    """Whether the pair has this `comparison`, and its history is to be averaged over."""
    if study.layout.comparisons[study.layout.pairs.index(pair)] != comparison:
        return False
    if study.settings.history == "averaged":
        return True
    return is_by_default(study) and not reason_to_keep(study)


def is_by_default(study: Study) -> bool:
    """Whether the user left it to dpplib to decide on averaging.

    This is false for simulated data sets, which by default are both simulated and analysed under
    the stated history.
    """
    return study.settings.history == "auto" and study.chooses_as_run


def has_own_history(study: Study) -> bool:
    return any(model.demography.states_a_history for model in study.models.values())


def reason_to_keep(study: Study) -> str:
    """Say why `history: auto` keeps to the stated history, or return "" if it averages."""
    settings = study.settings
    return first_that_applies(
        {
            f"the priors set `{study.stating_key}`, or come from another program's config": (
                study.stating_key
            ),
            "the priors set `bottleneck`": any(
                model.demography.bottleneck for model in study.models.values()
            ),
            "the settings are ecoevolity's": settings.states == 2 and settings.linkage == "none",
        }
    )
