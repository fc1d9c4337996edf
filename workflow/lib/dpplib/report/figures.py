"""The figures of a user's own analysis and validation."""

from functools import partial

from dpplib.data.study.study import Study
from dpplib.plots.spec import FigureSpec
from dpplib.report.words import UNITS

_MOST_SPECTRA, _MOST_HISTORIES, _MOST_TREES = 20, 40, 60
_WIDE = (5.8, 2.4)
_EVENTS = "Number of divergence events"


def analysis_figures(study: Study) -> dict[str, FigureSpec]:
    n_pairs, unit = study.model.n_pairs, UNITS[study.time_unit]
    row_inches = 0.2 if n_pairs < 40 else 0.12
    only_splits = not any(study.layout.is_size_change)
    event, events = ("split", _EVENTS) if only_splits else ("event", "Number of events")
    by_count = partial(FigureSpec, x="n_events", y="posterior", x_label=events, panel_inches=_WIDE)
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
            x_label=f"Time of the {event} ({unit})",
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
            x_label=f"Time of the {event} ({unit} ago)",
            panel_inches=(4.6, row_inches),
            sort_by="median",
        )
        specs["time_densities"] = FigureSpec(
            "densities",
            "time_densities",
            "time",
            "pair",
            value="density",
            x_label=f"Time of the {event} ({unit} ago)",
            panel_inches=(4.6, 1.5 * row_inches * (2 if n_pairs < 6 else 1)),
            bands={name: list(ends) for name, ends in study.periods.items()},
        )
        if n_pairs > 1:
            side = min(1.6 + 0.17 * n_pairs, 11)
            specs["sharing"] = FigureSpec(
                "matrix",
                "sharing",
                "pair_b",
                "pair_a",
                value="posterior",
                name="Probability of sharing an event",
                panel_inches=(side + 0.7, side),
            )
    if study.settings.method == "factorized":
        specs["parameters"] = _parameters(study, row_inches)
    if study.likelihood_pairs:
        specs["spectrum"] = spectrum_figure(list(study.likelihood_pairs)[:_MOST_SPECTRA])
    if study.averaged_pairs:
        specs |= _history_figures(list(study.averaged_pairs), unit, row_inches)
    if study.gene_tree_pairs:
        specs["gene_trees"] = FigureSpec(
            "tree",
            "gene_trees",
            "time",
            "node",
            where=[{"pair": list(study.gene_tree_pairs)[:_MOST_TREES]}],
            x_label=f"Time ({unit} ago)",
            panel_inches=(1.8, 2.0),
        )
    if pairs := [pair for pair in study.pairs_with_pca if pair not in study.gene_tree_pairs]:
        specs["samples"] = FigureSpec(
            "samples",
            "samples",
            "pc1",
            "pc2",
            where=[{"pair": pairs[:_MOST_HISTORIES]}],
            x_label="First principal component",
            y_label="Second",
            panel_inches=(1.8, 1.8),
        )
    lines = partial(by_count, "lines", y_label="Posterior probability")
    if n_pairs > 1 and study.settings.method == "factorized":
        specs["sensitivity"] = lines("sensitivity", value="scenario")
    if n_pairs > 1 and len(study.models) > 1:
        specs["priors"] = lines("priors", value="name")
    return specs


def _history_figures(pairs: list[str], unit: str, row_inches: float) -> dict[str, FigureSpec]:
    return {
        "histories": FigureSpec(
            "history",
            "epochs",
            "theta",
            "young",
            where=[{"pair": pairs[:_MOST_HISTORIES]}],
            x_label="Population",
            y_label=f"Time ({unit} ago)",
            share_x="none",
            share_y="none",
            panel_inches=(1.6, 1.7),
        ),
        "stated_times": FigureSpec(
            "intervals",
            "pair_histories",
            "median",
            "pair",
            "hpd_lower",
            "hpd_upper",
            beside="stated_median",
            name="averaged: median and 95%",
            beside_name="plain history",
            x_label=f"Time of the split ({unit} ago)",
            panel_inches=(4.6, row_inches),
            sort_by="median",
        ),
    }


def _parameters(study: Study, row_inches: float) -> FigureSpec:
    """Describe the figure of the thetas, as population sizes if the mutation rate is known."""
    kind = "size" if study.mutation_rate else "theta"
    names = {
        f"{kind}_1": "Population 1",
        f"{kind}_2": "Population 2",
        f"{kind}_ancestor": "Ancestor",
    }
    return FigureSpec(
        "intervals",
        "parameters",
        "median",
        "pair",
        "hpd_lower",
        "hpd_upper",
        where=[{"parameter": list(names)}],
        column_title="{parameter}",
        x_label="Effective size" if study.mutation_rate else "Theta (4 N mu per site)",
        share_x="none",
        panel_inches=(1.8, row_inches),
        names=names,
    )


def spectrum_figure(pairs: list[str]) -> FigureSpec:
    return FigureSpec(
        "spectrum",
        "spectrum",
        "copies_1",
        "copies_2",
        value="value",
        where=[{"pair": pairs}],
        row_title="{pair}",
        column_title="{panel}",
        x_label="Copies of the rarer allele in population 1",
        y_label="Copies in population 2",
        share_x="none",
        share_y="none",
        panel_inches=(2.0, 1.45),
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
