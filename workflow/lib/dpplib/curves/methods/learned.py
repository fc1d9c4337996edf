"""Curves that small neural networks learn from simulated statistics: docs/method.md."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dpplib.curves.checks import PairChecks
from dpplib.curves.curve import Curve, Fitted
from dpplib.curves.interface import CurveMethod, PairInput, Simulated, Tables, Task, Training
from dpplib.curves.learned.design import (
    CurveDesign,
    LearnedPair,
    learned_pairs,
    round_draws,
    shares_rates,
)
from dpplib.runtime.costs import Cost, in_turn
from dpplib.simulate.engines import seconds_per_draw
from dpplib.sites.pair_data import PairData
from dpplib.study.study import Study

_HAS_OWN_RATE = (
    "a row has an uncertain `rate` of its own, which needs gene trees (`curves: gene_trees`)"
)
_TRAINING_SECONDS = 1.0  # the estimated time to train one shard's networks
# The estimate of cost assumes that this share of the pairs needs a second round of simulations near
# their data. Which pairs will need one is not known beforehand.
_SHARE_SIMULATED_AGAIN = 0.3


class Learned(CurveMethod):
    """The method of last resort, which takes any pair that can be simulated."""

    name = "learned"
    noun = "simulated curves"
    rank = 100
    fit_rule = "predict_curves"
    details_type = np.ndarray  # the `numbers` of a StatisticsFit

    def demand(self, study: Study, pair: str) -> str:
        return "its data or settings need" if study.layout.has_own_rates(pair) else ""

    def suits(self, study: Study, pair: str) -> bool:
        return True

    def obstacle(self, study: Study, pair: str) -> str:
        return _HAS_OWN_RATE if study.layout.has_own_rates(pair) else ""

    def tasks(self, study: Study) -> list[Task]:
        tasks = []
        for name, pair in zip(self.pairs(study), self._designs(study), strict=True):
            design, shards = pair.design, tuple(pair.shards)
            training = Training(_name_of(design), design, shards, _training(design, shards[0]))
            of_check = Cost(_seconds(design, round_draws(design)), 150)
            tasks.append(Task((name,), pair, _fitting(pair), of_check, Cost(), training))
        return tasks

    def _designs(self, study: Study) -> list[LearnedPair]:
        return learned_pairs(study, list(map(study.layout.pairs.index, self.pairs(study))))

    def shares_rates(self, study: Study) -> bool:
        return shares_rates(study.model, map(study.layout.pairs.index, self.pairs(study)))

    def data_to_keep(self, data: PairData) -> None:
        return None  # This method reads only the summary statistics.

    def training_type(self) -> type:
        from dpplib.curves.learned.training import Networks

        return Networks

    def train(self, design: CurveDesign, draws: range) -> Any:
        from dpplib.curves.learned.training import train_networks

        return train_networks(design, draws)

    def fit(
        self, design: LearnedPair, pairs: Sequence[PairInput], trained: Sequence[Any], threads: int
    ) -> list[Fitted]:
        from dpplib.curves.learned.regression_abc import SimulatedPair, posterior_draws
        from dpplib.curves.learned.sequential import learned_curve

        (pair,) = pairs
        alone = SimulatedPair(design.design, design.time, pair.statistics)
        draws, numbers = posterior_draws(alone)
        return [Fitted(learned_curve(alone, draws, trained, design.more_draws), numbers)]

    def fit_simulated(
        self,
        design: LearnedPair,
        pairs: Sequence[PairInput],
        trained: Sequence[Any],
        simulated: Simulated,
    ) -> Iterator[list[Curve]]:
        """Predict every data set's curve with the same networks, without a second round."""
        from dpplib.curves.learned.prediction import Predictor

        (pair,), predictor = pairs, Predictor(design.design, trained)
        for statistics in pair.statistics:
            yield [predictor.curve(statistics)]

    def check(self, design: LearnedPair, pair: PairInput, fit: Fitted) -> PairChecks:
        from dpplib.curves.learned.checks import StatisticsFit, check_statistics, median_time
        from dpplib.curves.learned.regression_abc import SimulatedPair

        assert fit.curve.alone is not None
        fitted = StatisticsFit(
            fit.curve.alone, fit.details, {}, lambda changed, kept: median_time(changed)
        )
        alone = SimulatedPair(design.design, design.time, pair.statistics)
        return check_statistics(pair.name, pair.loci, alone, fitted)

    def settings(self, study: Study) -> dict[str, Any]:
        return {"pair_draws": self._fewest_draws(study)}

    def _fewest_draws(self, study: Study) -> int:
        return min(pair.shards[-1].stop for pair in self._designs(study))

    def inference_text(self, study: Study, tables: Tables) -> Iterator[str]:
        yield (
            f"For {study.whose(self.pairs(study))}, the likelihood of the time was estimated from "
            "summary statistics, by mixture density networks that were trained on at least "
            f"{self._fewest_draws(study):,} simulations of that pair's sampling."
        )


def _name_of(design: CurveDesign) -> str:
    first, *others = design.pair.model.layout.alignments
    size = f"{len(others) + 1}_loci" if others else f"{first.length}_sites"
    return f"{first.n1}+{first.n2}_samples_{size}"


def _seconds(design: CurveDesign, draws: float) -> float:
    return draws * seconds_per_draw(design.pair.model, design.pair.engine)


def _training(design: CurveDesign, draws: range) -> Cost:
    return Cost(_seconds(design, 1.5 * len(draws)) + _TRAINING_SECONDS, len(draws) * 5e-4)


def _fitting(pair: LearnedPair) -> Cost:
    again = in_turn([_training(pair.design, draws) for draws in pair.more_draws])
    search = _seconds(pair.design, 5 * round_draws(pair.design))
    return Cost(search + _SHARE_SIMULATED_AGAIN * again.seconds, 150 + 2 * again.megabytes)


METHOD = Learned()
