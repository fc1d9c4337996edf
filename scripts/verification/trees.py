"""Studies with trees, from their files to the posterior, where the true times are known."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from itertools import combinations, pairwise, product, repeat
from pathlib import Path
from typing import Any

import msprime
import numpy as np
import pandas as pd
from scripts.verification.cache import KEPT, table
from scripts.verification.messy_pairs import between
from scripts.verification.simulated_taxa import (
    Sampling,
    Times,
    branch,
    demography_of,
    newick_of,
    radseq_file,
    random_tree,
    time_between,
)
from scripts.verification.tree_sampler import forest_of, sharing_in

import dpplib
from dpplib.curves.choice import methods_of
from dpplib.curves.interface import PairInput
from dpplib.model.clade import Clade
from dpplib.model.forest import NO_PARENT, Forest
from dpplib.model.partitions import concentration_for
from dpplib.pipeline.command import Command
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.posterior import Posterior
from dpplib.study.study import Study
from dpplib.summaries.intervals import hpd_interval

_STUDY = """\
alignments: '*.loci'
populations: {{pattern: '_([^_]+)$'}}
trees: {trees}
time_unit: substitutions
priors: {{time: 'exponential(mean={time})', theta: 'gamma(shape=3, mean={theta})'}}
"""
_GECKOS = """\
alignments: [{{pair: Cyrtodactylus, file: '{folder}/cyrtodactylus.loci.gz'}}]
populations: {{sheet: '{folder}/cyrtodactylus-populations.tsv'}}
trees: auto
time_unit: substitutions
priors: {{time: 'exponential(mean=0.005)', theta: 'exponential(mean=0.004)'}}
"""
_MEAN_TIME, _MEAN_THETA = 0.005, 0.003
_WITH_GENE_FLOW = 0.3  # of the splits; and of the taxa, between two of their populations


def _posterior(study: Study) -> Posterior:
    """Do in one process what the jobs of `dpplib run` do."""
    assert study.observed is not None
    curves = {}
    for method in methods_of(study):
        for task in method.tasks(study):
            inputs = [
                PairInput(
                    pair,
                    study.layout.loci_of(pair),
                    study.observed[study.layout.rows_of(pair)],
                    method.data_to_keep(study.pair_data[pair]),
                )
                for pair in task.pairs
            ]
            fits = method.fit(task.design, inputs, [], 1)
            curves |= {pair: fit.curve for pair, fit in zip(task.pairs, fits, strict=True)}
    return combine_curves(study.model, curves, seed=1)


def _analysed(files: dict[str, str], truths: dict[str, Times]) -> dict[str, Any]:
    """Analyse a study by default and under the stated history, beside each split's true time."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        analysis = Command(folder).read()
    forest = analysis.study.model.forest
    found: dict[str, Any] = {"forest": forest, "true": _true_times(forest, truths)}
    for name, one in zip(("averaged", "stated"), analysis.with_alternatives, strict=True):
        posterior = _posterior(one.study)
        found[name] = {
            "intervals": np.array([hpd_interval(times) for times in posterior.times.T]),
            "sharing": sharing_in(posterior.events),
            "best": Counter(map(tuple, posterior.events.tolist())).most_common(1)[0][0],
            "r_hat": posterior.settings["r_hat"],
        }
    return found


def _true_times(forest: Forest, truths: dict[str, Times]) -> np.ndarray:
    """A split that the true tree lacks has no true time."""
    times = []
    for split in forest.splits:
        couples = product(*split.children)
        across = {time_between(*couple, truths[split.taxon]) for couple in couples}
        times.append(across.pop() if len(across) == 1 else np.nan)
    return np.array(times)


def _times_from_the_prior(trees: list[Clade], rng: np.random.Generator) -> dict[Clade, float]:
    """Draw events by the Chinese restaurant process, under a study's default prior."""
    splits = [clade for tree in trees for clade in tree.splits()]
    n = len(splits)
    concentration = concentration_for((n + 1) / 2, n, 1.5).quantile(rng.random())
    times: list[float] = []
    for seated in range(n):
        is_new = rng.random() * (seated + concentration) < concentration
        times.append(rng.exponential(_MEAN_TIME) if is_new else times[rng.integers(seated)])
    above = {child: number for number, clade in enumerate(splits) for child in clade.children}
    forest = forest_of([above.get(clade, NO_PARENT) for clade in splits])
    return dict(zip(splits, forest.deal(np.array([times]), rng)[0].tolist(), strict=True))


def _add_gene_flow(
    demography: msprime.Demography, tree: Clade, times: Times, rng: np.random.Generator
) -> None:
    """While two branches both exist, a lineage makes 0.02 to 0.3 moves from each to the other."""
    ends = {child: times[clade] for clade in tree.splits() for child in clade.children}
    couples = [clade.children for clade in tree.splits()]
    couples.append(tuple(map(Clade, rng.choice(tree.tips, 2, replace=False).tolist())))
    for couple in (couple for couple in couples if rng.random() < _WITH_GENE_FLOW):
        start = max(times.get(clade, 0) for clade in couple)
        end = min(ends[clade] for clade in couple)
        for source, dest in (couple, couple[::-1]) if start < end else ():
            rate = between(rng, 0.02, 0.3) / (end - start)
            demography.add_migration_rate_change(
                start, rate=rate, source=branch(source), dest=branch(dest)
            )


def random_study(number: int) -> dict[str, Any]:
    rng, files = np.random.default_rng([5, number]), {}
    trees = {
        taxon: random_tree([f"{taxon}{i}" for i in range(rng.integers(3, 9))], rng)
        for taxon in "ab"
    }
    times = _times_from_the_prior(list(trees.values()), rng)
    for taxon, tree in trees.items():
        demography = demography_of(tree, times, iter(rng.gamma(3, _MEAN_THETA / 3, 15)))
        _add_gene_flow(demography, tree, times, rng)
        files[f"{taxon}.loci"] = radseq_file(tree, demography, Sampling(3000, 90, 2), rng)
    given = {taxon: newick_of(tree) for taxon, tree in trees.items()}
    files["study.yaml"] = _STUDY.format(trees=given, time=_MEAN_TIME, theta=_MEAN_THETA)
    return _analysed(files, dict.fromkeys(trees, times))


def _couples(study: dict[str, Any], name: str) -> Iterator[dict[str, Any]]:
    splits, true = study["forest"].splits, study["true"]
    for one, other in combinations(range(len(splits)), 2):
        yield {
            "trees": "one" if splits[one].taxon == splits[other].taxon else "different",
            "probability": study[name]["sharing"][one, other],
            "shares": true[one] == true[other],
        }


def tree_studies(pool: Executor) -> Iterator[str]:
    studies = table(pool, random_study, ((number,) for number in range(50))).to_dict("records")
    true = np.concatenate([study["true"] for study in studies])
    for name in ("averaged", "stated"):
        lower, upper = np.vstack([study[name]["intervals"] for study in studies]).T
        yield (
            f"{name}: intervals cover {np.mean((lower <= true) & (true <= upper)):.1%} of "
            f"{len(true)} splits, and the median one spans {np.median(upper / lower):.2f}-fold. "
            f"R-hat is at most {max(study[name]['r_hat'] for study in studies):.3f}."
        )
        couples = pd.DataFrame([one for study in studies for one in _couples(study, name)])
        couples["probability"] = pd.cut(couples["probability"], [-1, 0.1, 0.5, 0.9, 1])
        by_kind = couples.groupby(["trees", "probability"], observed=True)["shares"]
        yield by_kind.agg(truly_share="sum", couples="size").to_string()


def _phycoeval_tree(design: str) -> dict[Clade, float]:
    """One of the two trees that Oaks et al. (2022) simulated on. Its root is the last."""
    times: dict[Clade, float] = {}

    def split(time: float, *children: Clade | int) -> Clade:
        clade = Clade(
            children=tuple(c if isinstance(c, Clade) else Clade(f"p{c}") for c in children)
        )
        times[clade] = time
        return clade

    if design == "shared":
        split(0.2, split(0.08, split(0.05, 1, 2), 3), split(0.08, 4, 5, 6), split(0.05, 7, 8, 9))
    else:
        six = split(0.18, split(0.14, split(0.11, 4, 5), 6), split(0.12, split(0.03, 7, 8), 9))
        split(0.2, split(0.06, split(0.05, 1, 2), 3), six)
    return times


def phycoeval_data_set(design: str, number: int) -> dict[str, Any]:
    rng, times = np.random.default_rng([6, number, len(design)]), _phycoeval_tree(design)
    *_, tree = times
    demography = demography_of(tree, times, repeat(0.004))
    files = {
        "taxon.loci": radseq_file(tree, demography, Sampling(500, 100, 1), rng),
        "study.yaml": _STUDY.format(trees="auto", time=0.1, theta=0.004),
    }
    return _analysed(files, {"taxon": times})


def _against_true_model(study: dict[str, Any], name: str) -> dict[str, Any]:
    true, sharing, best = study["true"], study[name]["sharing"], np.array(study[name]["best"])
    shares = true[:, None] == true
    is_child = np.arange(len(true)) == study["forest"].parents[:, None]
    is_related = is_child | is_child.T | np.eye(len(true), dtype=bool)
    neighbours = pairwise(np.unique(true[~np.isnan(true)]))
    lower, upper = study[name]["intervals"].T
    return {
        "true tree": not np.isnan(true).any(),
        "true model is most probable": np.array_equal(best[:, None] == best, shares),
        "true shared events": pd.Series(sharing[shares & ~is_related]).mean(),
        "true polytomies": pd.Series(sharing[shares & is_child]).mean(),
        "neighbours merged": np.mean(
            [sharing[np.ix_(true == young, true == old)].max() > 0.5 for young, old in neighbours]
        ),
        "covered": np.mean((lower <= true) & (true <= upper)),
    }


def phycoeval_trees(pool: Executor) -> Iterator[str]:
    for design in ("shared", "distinct"):
        found = table(pool, phycoeval_data_set, ((design, number) for number in range(20)))
        means = {
            name: pd.DataFrame(
                _against_true_model(one, name) for one in found.to_dict("records")
            ).mean()
            for name in ("averaged", "stated")
        }
        yield f"The tree with {design} times\n{pd.DataFrame(means).round(3).to_string()}"


def _gecko_folder() -> Path:
    return Path(os.environ["DPPLIB_REFERENCE"], "gecko-trees").resolve()


def gecko_tree_study(folder: Path, more: str = "") -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "study.yaml"
    path.write_text(_GECKOS.format(folder=_gecko_folder()) + more)
    return path


def published_gecko_clades() -> pd.DataFrame:
    """Give phycoeval's heights, by the set of populations in each clade."""
    nodes = pd.read_csv(_gecko_folder() / "cyrtodactylus-published.tsv", sep="\t")
    return nodes.set_axis([frozenset(text.replace("|", " ").split()) for text in nodes["children"]])


def gecko_tree(pool: Executor) -> Iterator[str]:
    """Needs the reference data. Times are per 1,000 sites."""
    out = KEPT / "gecko_tree"
    dpplib.run(gecko_tree_study(out), out=out / "results", force=True)
    tables, published = dpplib.read_results(out / "results"), published_gecko_clades()
    splits = tables["splits"][["pair", "children", "support"]]
    clades = [frozenset(text.replace("|", ",").split(",")) for text in splits["children"]]
    yield f"The tree has {len(set(clades) & set(published.index))} of {len(published)} clades."
    for name in ("times", "stated_times"):
        ours = splits.merge(tables[name]).set_axis(clades)
        both = ours[["pair", "support", "median", "hpd_lower", "hpd_upper"]].join(
            published[["height", "lower", "upper"]], how="inner"
        )
        held = both["height"].between(both["hpd_lower"], both["hpd_upper"]).sum()
        yield (
            f"{name}: our intervals hold {held} of {len(both)} heights. They span "
            f"{(both['hpd_upper'] / both['hpd_lower']).median():.2f}-fold against "
            f"{(both['upper'] / both['lower']).median():.2f}, and our medians are "
            f"{(both['median'] / both['height']).median():.2f} times as old."
        )
        shown = both.set_index(["pair", "support"]).sort_values("height") * 1000
        yield shown.round(2).to_string()
    yield tables["n_events"][["n_events", "prior", "posterior"]].round(3).to_string(index=False)
