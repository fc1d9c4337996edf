"""The figures of a user's own analysis and validation."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from dpplib.plots.spec import FigureSpec

_WIDE = (5.8, 2.4)
_EVENTS = "Number of divergence events"


def analysis_figures(
    tables: Mapping[str, pd.DataFrame], unit: str
) -> tuple[dict[str, pd.DataFrame], dict[str, FigureSpec]]:
    """The tables as the figures need them, and the figures that this analysis has."""
    times = tables["times"].sort_values("median", kind="stable")
    shown = dict(tables) | {"times": times}
    row_inches = 0.2 if len(times) < 40 else 0.12
    by_count = partial(FigureSpec, x="n_events", y="posterior", x_label=_EVENTS, panel_inches=_WIDE)
    specs = {
        "n_events": by_count(
            "bars",
            "n_events",
            beside="prior",
            name="posterior",
            beside_name="prior",
            y_label="Probability",
        ),
        "predictive": FigureSpec(
            "intervals",
            "predictive",
            "median",
            "pair",
            "q025",
            "q975",
            beside="observed",
            name="prior draws: median and 95%",
            beside_name="observed",
            column_title="{statistic}",
            x_label="Per site, mean across loci",
            share_x="none",
            panel_inches=(1.45, row_inches),
        ),
        "saturation": FigureSpec(
            "lines",
            "saturation",
            "time",
            "mean",
            "q025",
            "q975",
            column_title="{statistic}",
            x_label=f"Time of the split ({unit})",
            y_label="Per site",
            panel_inches=(1.9, 1.7),
        ),
    }
    if times["median"].notna().all():
        specs["times"] = FigureSpec(
            "intervals",
            "times",
            "median",
            "pair",
            "hpd_lower",
            "hpd_upper",
            x_label=f"Time of the split ({unit} ago)",
            panel_inches=(4.6, row_inches),
        )
        if len(times) > 1:
            shown["sharing"] = _both_ways(tables["sharing"], list(times["pair"]))
            side = min(1.6 + 0.17 * len(times), 11)
            specs["sharing"] = FigureSpec(
                "matrix",
                "sharing",
                "pair_b",
                "pair_a",
                value="posterior",
                name="Probability of sharing an event",
                panel_inches=(side + 0.7, side),
            )
    for table, column in (("sensitivity", "scenario"), ("priors", "name")):
        if table in tables and len(times) > 1:
            specs[table] = by_count("lines", table, value=column, y_label="Posterior probability")
    return shown, specs


def _both_ways(sharing: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    cells = pd.concat([sharing, sharing.rename(columns={"pair_a": "pair_b", "pair_b": "pair_a"})])
    square = pd.MultiIndex.from_product([order, order], names=["pair_a", "pair_b"])
    return cells.set_index(square.names)["posterior"].reindex(square, fill_value=1.0).reset_index()


def validation_figures(tables: Mapping[str, pd.DataFrame], unit: str) -> dict[str, FigureSpec]:
    square = (2.8, 2.6)
    specs = {
        "calibration": FigureSpec(
            "calibration",
            "calibration",
            "mean_estimate",
            "share_true",
            "lower",
            "upper",
            where=[{"adjustment": "none"}],
            column_title="{criterion}",
            panel_inches=(2.2, 2.0),
            x_label="Estimated probability",
            y_label="Share that is true",
        ),
        "n_events": FigureSpec(
            "scatter",
            "replicates",
            "true_n_events",
            "mean_n_events",
            panel_inches=square,
            x_label="True number of events",
            y_label="Posterior mean",
        ),
    }
    if len(tables["replicate_times"]):
        specs["times"] = FigureSpec(
            "scatter",
            "replicate_times",
            "true",
            "mean",
            panel_inches=square,
            x_label=f"True time ({unit})",
            y_label="Posterior mean",
        )
    return specs
