"""A whole method for curves, in one file: the time is half the net divergence, give or take."""

import numpy as np

from dpplib.curves.checks import Check, PairChecks
from dpplib.curves.curve import Curve, Fitted
from dpplib.curves.interface import CurveMethod, Task
from dpplib.plots.spec import FigureSpec
from dpplib.runtime.costs import Cost
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.references import Work, cite

NEI = Work(
    "Nei, M. and Li, W.H.",
    1979,
    "Mathematical model for studying genetic variation in terms of restriction endonucleases",
    "Proceedings of the National Academy of Sciences",
    76,
    "5269--5273",
)
SIGMA = 0.1  # of the time's logarithm


def net_divergence(statistics):
    return float(statistics[:, STATISTICS.index("pi_net")].mean())


def curve_of(statistics, substitutions_per_time):
    centre = max(net_divergence(statistics), 1e-6) / 2 / substitutions_per_time
    scores = np.linspace(-8, 8, 161)
    logs = -(scores[None] ** 2) / 2
    return Curve(centre * np.exp(SIGMA * scores), 1e-9, logs, error=0 * logs, tail=4.0)


class NetDivergence(CurveMethod):
    name = "net_divergence"
    noun = "curves from net divergence"
    rank = 0
    details_type = float
    table_names = ("net_divergence",)
    works = {"nei1979": NEI}  # noqa: RUF012

    def suits(self, study, pair):
        return pair.startswith("toy")

    def obstacle(self, study, pair):
        return "it has several loci" if len(study.layout.rows_of(pair)) > 1 else ""

    def tasks(self, study):
        design = study.model.substitutions_per_time
        return [Task((pair,), design, Cost(), Cost(), Cost()) for pair in self.pairs(study)]

    def fit(self, design, pairs, trained, threads):
        (pair,) = pairs
        return [Fitted(curve_of(pair.statistics, design), net_divergence(pair.statistics))]

    def fit_simulated(self, design, pairs, trained, simulated):
        (pair,) = pairs
        for statistics in pair.statistics:
            yield [curve_of(statistics, design)]

    def check(self, design, pair, fit):
        check = Check("pi_net", fit.details, 0, 0.75, p_value=1, flagged=False)
        return PairChecks(pair.name, fit.details / 2 / design, [check])

    def tables(self, study, fits, answer, stated_answer):
        import pandas as pd

        net = [fit.details for fit in fits.values()]
        return {"net_divergence": pd.DataFrame({"pair": list(fits), "net": net, "none": 0.0})}

    def figures(self, study, look):
        figure = FigureSpec("intervals", "net_divergence", "net", "pair", "none", "net")
        return {"net_divergence": figure}

    def inference_text(self, study, tables):
        yield f"For {study.whose(self.pairs(study))}, we used the net divergence {cite(NEI)}."


METHOD = NetDivergence()
