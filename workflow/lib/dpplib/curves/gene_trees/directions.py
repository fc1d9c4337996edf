"""The directions in which a chain's parameters step. Correlated parameters step together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.state import (
    MOVE,
    NEW_ANCESTRY,
    NEW_GENE_FLOW,
    NEW_SIZES,
    NEW_TIME,
    SAME_DRIFT,
    TERM,
    Moves,
)
from dpplib.curves.gene_trees.history_pools import Drawn
from dpplib.curves.gene_trees.parameter_indices import ParameterIndices

_FIRST_STEP = 0.5  # A move starts with this step on the log scale, before any tuning.
# A structured chain repeats each move that keeps the gene trees fixed, once with each of these
# steps. Such moves are cheap, as they need no likelihood of the sequences. The chain does not tune
# their steps, as the best step under one history is far from the best under another. The moves were
# chosen on the pairs that scripts/verification/few_genes.py simulates with seed 1.
_STEPS_WITH_TREES_STILL = 1.5, 0.7, 0.3, 0.12

Slopes = dict[int, float]  # For each parameter's index, its change for a unit step.


class _Direction(NamedTuple):
    slopes: Slopes
    # The pair that it moves, or None for a move on the loci's random rates or substitution models.
    pair: int | None = None
    warps: bool = False
    is_learned: bool = False  # Whether `learn_directions` sets its slopes.
    row: int | None = None  # the one locus that it concerns, if any
    jump: int = 0
    step: float = _FIRST_STEP


def first_moves(indices: ParameterIndices) -> Moves:
    directions = _directions(indices)
    moves = np.zeros(len(directions), MOVE)
    terms: list[tuple[int, float, float]] = []
    scopes: list[int] = []
    for move, direction in zip(moves, directions, strict=True):
        slopes, pair = direction.slopes, direction.pair
        move["first_term"], move["first_scope"] = len(terms), len(scopes)
        terms += [(index, slope, 0.0) for index, slope in slopes.items()]
        if direction.row is not None:
            scopes.append(direction.row)
        elif pair is None:
            scopes += np.flatnonzero(np.isin(indices.loci["random_rate"], list(slopes))).tolist()
            move["stop_pair"], move["moves_rates"] = len(indices.pairs), True
        else:
            scopes += range(indices.pairs["first_locus"][pair], indices.pairs["stop_locus"][pair])
            move["first_pair"], move["stop_pair"] = pair, pair + 1
        move["stop_term"], move["stop_scope"] = len(terms), len(scopes)
        move["warps"], move["jump"] = direction.warps, direction.jump
        move["counts_visit"] = bool(direction.jump & NEW_TIME)
        move["step"] = direction.step
    return Moves(moves, np.array(terms, TERM), np.array(scopes, np.int64))


def learn_directions(moves: Moves, indices: ParameterIndices, draws: np.ndarray) -> None:
    """Let one move of each pair follow the regression of its parameters on its time."""
    for move, direction in zip(moves.moves, _directions(indices), strict=True):
        if direction.is_learned:
            terms = moves.terms[move["first_term"] : move["stop_term"]]
            times = draws[:, indices.pairs["time"][direction.pair]]
            times = times - times.mean()
            terms["slope"] = times @ draws[:, terms["parameter"]] / (times @ times)


def _directions(indices: ParameterIndices) -> list[_Direction]:
    every = [*_of_locus_rates(indices), *_of_substitution(indices)]
    for number, pair in enumerate(indices.pairs):
        of_pair = [*_of_pair(indices, pair), *_of_own_rates(indices, number)]
        of_pair += _of_structure(indices, pair) if indices.is_structured else []
        every += [direction._replace(pair=number) for direction in of_pair]
    distinct: list[_Direction] = []
    for direction in every:
        free = {index: slope for index, slope in direction.slopes.items() if indices.is_free(index)}
        if free and direction._replace(slopes=free) not in distinct:
            distinct.append(direction._replace(slopes=free))
    still = [direction for direction in distinct if not direction.warps]
    if indices.is_structured:
        still = [one._replace(step=step) for step in _STEPS_WITH_TREES_STILL for one in still]
    return still + [direction for direction in distinct if direction.warps]


def _up(pair: np.void, *names: str) -> Slopes:
    return {int(pair[name]): 1.0 for name in names}


def _down(slopes: Slopes) -> Slopes:
    return dict.fromkeys(slopes, -1.0)


def _scaled(pair: np.void) -> Slopes:
    """The parameters that grow with the mutation rate."""
    thetas = ["first", *["second"] * (not pair["second_is_split"])]
    thetas += ["ancestor"] * (not pair["ancestor_is_ratio"])
    return _up(pair, "time", "growth_end", *thetas)


def _of_pair(indices: ParameterIndices, pair: np.void) -> Iterator[_Direction]:
    for name in ("first", "second", "ancestor"):
        yield _Direction(_up(pair, name))
    yield _Direction(_up(pair, "first", "second"), warps=True)
    if pair["has_bottleneck"]:
        yield _Direction(_up(pair, "growth_end"))
        for theta, bottleneck in (("first", "bottleneck_1"), ("second", "bottleneck_2")):
            yield _Direction(_up(pair, bottleneck))
            yield _Direction(_up(pair, theta) | _down(_up(pair, bottleneck)))
    if indices.is_free(pair["rate"]):
        yield _Direction(_up(pair, "rate") | _down(_scaled(pair)))
        yield _Direction(_up(pair, "rate"), warps=True)
    yield _Direction(_up(pair, "time", "growth_end"), warps=True)
    yield _Direction(_scaled(pair), warps=True)
    every = _up(pair, "time", "growth_end", "first", "second", "ancestor")
    yield _Direction(every | _down(_up(pair, "ancestor")), warps=True, is_learned=True)


def _of_structure(indices: ParameterIndices, pair: np.void) -> Iterator[_Direction]:
    """The further moves of a structured chain, all of which keep the gene trees fixed.

    The jumps try both near and distant positions in the pools of sizes and gene flow.
    """
    has_free_thetas = indices.is_free(pair["first"]) and indices.is_free(pair["second"])
    same_drift = SAME_DRIFT if has_free_thetas else 0
    changed = dict.fromkeys(_up(pair, "time", "first", "second", *Drawn._fields), 0.0)
    time, ancestor = _up(pair, "time"), _up(pair, "ancestor")
    yield _Direction(_up(pair, "mislabels"))
    yield _Direction(time)
    yield _Direction(changed, jump=NEW_SIZES)
    yield _Direction(changed, jump=NEW_SIZES | same_drift)
    yield _Direction(changed, jump=NEW_ANCESTRY)
    yield _Direction(changed, jump=NEW_GENE_FLOW)
    yield _Direction(changed | time, jump=NEW_SIZES | same_drift)
    yield _Direction(changed | time, jump=NEW_GENE_FLOW | same_drift)
    yield _Direction(changed, jump=NEW_TIME | NEW_GENE_FLOW | same_drift)
    yield _Direction(changed | ancestor, jump=NEW_TIME | NEW_GENE_FLOW | NEW_SIZES | same_drift)


def _of_own_rates(indices: ParameterIndices, number: int) -> Iterator[_Direction]:
    for index in filter(
        indices.is_free, dict.fromkeys(indices.loci_of(number)["own_rate"].tolist())
    ):
        yield _Direction({index: 1.0})
        yield _Direction({index: 1.0}, warps=True)
        yield _Direction({index: 1.0} | _down(_scaled(indices.pairs[number])), warps=True)


def _of_substitution(indices: ParameterIndices) -> Iterator[_Direction]:
    """Moves on each locus's kappa and rates among sites.

    They change no ages, but are marked as warps so that the sequences' likelihood is computed anew.
    """
    for row, locus in enumerate(indices.loci):
        for name in ("evenness", "kappa"):
            yield _Direction(_up(locus, name), warps=True, row=row)


def _of_locus_rates(indices: ParameterIndices) -> Iterator[_Direction]:
    if not indices.locus_rates:
        return
    yield _Direction({indices.shape: 1.0})
    for index in indices.locus_rates:
        yield _Direction({index: 1.0})
        yield _Direction({index: 1.0}, warps=True)
    scaled = {index: -1.0 for pair in indices.pairs for index in _scaled(pair)}
    yield _Direction(dict.fromkeys(indices.locus_rates, 1.0) | scaled)
