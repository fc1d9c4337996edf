"""The figures of a user's own analysis and validation."""

from dataclasses import replace
from functools import partial
from typing import Any

from dpplib.curves.choice import methods_of
from dpplib.curves.interface import FigureLook
from dpplib.plots.spec import FigureSpec
from dpplib.study.study import Study
from dpplib.text.words import UNITS

_MOST_PCAS = 40
_IN_A_COLUMN = (2.8, 1.7)
_EVENTS = "Number of divergence events"


def analysis_figures(study: Study) -> dict[str, FigureSpec]:
    n_splits, unit = len(study.model.forest), UNITS[study.time_unit]
    row_inches = 0.2 if study.model.n_pairs < 40 else 0.12
    only_splits = not any(study.layout.is_size_change)
    only_changes = all(study.layout.is_size_change)
    event, events = ("split", _EVENTS) if only_splits else ("event", "Number of events")
    by_count = partial(
        FigureSpec,
        x="n_events",
        y="posterior",
        x_label=events,
        panel_inches=_IN_A_COLUMN,
        one_column=True,
        supposes_a_change=only_changes,
    )
    time_axis: dict[str, Any] = {
        "x_label": f"Time of the {event} ({unit} ago)",
        "years_on": "x" if study.time_unit == "years" else None,
    }
    in_time: dict[str, Any] = time_axis | {
        "one_column": True,
        "bands": {name: list(ends) for name, ends in study.periods.items()},
    }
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
            **time_axis,
            y_label="Per site",
            panel_inches=(1.9, 1.7),
        ),
    }
    if study.settings.ordered:
        specs["times"] = FigureSpec(
            "intervals",
            "times",
            "median",
            "pair",
            "hpd_lower",
            "hpd_upper",
            panel_inches=(2.4, row_inches),
            sort_by="median",
            **in_time,
        )
        specs["time_densities"] = FigureSpec(
            "densities",
            "time_densities",
            "time",
            "pair",
            value="density",
            supposes_a_change=only_changes,
            panel_inches=(2.4, row_inches * (2 if n_splits < 6 else 1.2)),
            **in_time,
        )
        if n_splits > 1:
            specs["sharing"] = FigureSpec(
                "matrix",
                "sharing",
                "pair_b",
                "pair_a",
                value="posterior",
                name="Probability of sharing",
                panel_inches=(2.4, min(1.8 / n_splits, 0.4)),
                one_column=True,
            )
    if study.model.forest.trees:
        specs["trees"] = FigureSpec(
            "dated_trees", "dated_trees", "median", "node", panel_inches=(6.9, 0.17), **time_axis
        )
    if study.settings.method == "factorized":
        specs["parameters"] = _parameters(study)
    specs |= _figures_of_curves(
        study, FigureLook(unit, study.time_unit == "years", row_inches, in_time)
    )
    shown = {pair for one in methods_of(study) if one.shows_samples for pair in one.pairs(study)}
    if pairs := [pair for pair in study.pairs_with_pca if pair not in shown]:
        specs["samples"] = FigureSpec(
            "samples",
            "samples",
            "pc1",
            "pc2",
            where=[{"pair": pairs[:_MOST_PCAS]}],
            panel_inches=(1.7, 1.9),
        )
    lines = partial(by_count, "lines", y_label="Posterior probability")
    if n_splits > 1 and study.settings.method == "factorized":
        specs["sensitivity"] = lines("sensitivity", value="scenario")
    if n_splits > 1 and len(study.models) > 1:
        specs["priors"] = lines("priors", value="name")
    return specs


def _figures_of_curves(study: Study, look: FigureLook) -> dict[str, FigureSpec]:
    """Gather the methods' figures. One that two methods have shows the pairs of both."""
    specs: dict[str, FigureSpec] = {}
    for method in methods_of(study):
        for name, spec in method.figures(study, look).items():
            earlier = specs[name].where if name in specs else []
            specs[name] = replace(spec, where=earlier + spec.where)
    return specs


def _parameters(study: Study) -> FigureSpec:
    """Describe the figure of the thetas, as population sizes if the mutation rate is known."""
    kind = "size" if study.clock.knows("generations") else "theta"
    return FigureSpec(
        "sizes",
        "parameters",
        "median",
        "pair",
        "hpd_lower",
        "hpd_upper",
        where=[{"parameter": [f"{kind}_{whose}" for whose in ("1", "2", "ancestor")]}],
        x_label="Effective size" if kind == "size" else "Theta (4N\u03bc per site)",
        panel_inches=(1.8, 0.36),
        one_column=True,
    )


def validation_figures(study: Study) -> dict[str, FigureSpec]:
    square, unit = (2.8, 2.6), UNITS[study.time_unit]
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
    if study.settings.ordered:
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
