"""The directions in which a chain's parameters step. Those that the data tie move together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.state import MOVE, TERM, Moves
from dpplib.curves.gene_trees.places import Places

_FIRST_STEP = 0.5

Slopes = dict[int, float]  # by place


class _Direction(NamedTuple):
    slopes: Slopes
    pair: int | None = None  # None: it moves the random rates of loci
    warps: bool = False
    is_learned: bool = False


def first_moves(places: Places) -> Moves:
    directions = _directions(places)
    moves = np.zeros(len(directions), MOVE)
    terms: list[tuple[int, float, float]] = []
    scopes: list[int] = []
    for move, (slopes, pair, warps, _) in zip(moves, directions, strict=True):
        move["first_term"], move["first_scope"] = len(terms), len(scopes)
        terms += [(place, slope, 0.0) for place, slope in slopes.items()]
        if pair is None:
            scopes += [row for row, place in enumerate(places.rate_of_row) if place in slopes]
            move["stop_pair"], move["moves_rates"] = len(places.pairs), True
        else:
            scopes += range(places.pairs["first_locus"][pair], places.pairs["stop_locus"][pair])
            move["first_pair"], move["stop_pair"] = pair, pair + 1
        move["stop_term"], move["stop_scope"] = len(terms), len(scopes)
        move["warps"], move["step"] = warps, _FIRST_STEP
    return Moves(moves, np.array(terms, TERM), np.array(scopes, np.int64))


def learn_directions(moves: Moves, places: Places, draws: np.ndarray) -> None:
    """Let one move of each pair follow the regression of its parameters on its time."""
    for move, direction in zip(moves.moves, _directions(places), strict=True):
        if direction.is_learned:
            terms = moves.terms[move["first_term"] : move["stop_term"]]
            times = draws[:, places.pairs["time"][direction.pair]]
            times = times - times.mean()
            terms["slope"] = times @ draws[:, terms["place"]] / (times @ times)


def _directions(places: Places) -> list[_Direction]:
    every = [*_of_locus_rates(places)]
    for number, pair in enumerate(places.pairs):
        every += [direction._replace(pair=number) for direction in _of_pair(places, pair)]
    distinct: list[_Direction] = []
    for direction in every:
        free = {place: slope for place, slope in direction.slopes.items() if places.is_free(place)}
        if free and direction._replace(slopes=free) not in distinct:
            distinct.append(direction._replace(slopes=free))
    return sorted(distinct, key=lambda direction: direction.warps)


def _up(pair: np.void, *names: str) -> Slopes:
    return {int(pair[name]): 1.0 for name in names}


def _down(slopes: Slopes) -> Slopes:
    return dict.fromkeys(slopes, -1.0)


def _scaled(pair: np.void) -> Slopes:
    """The parameters that grow with the mutation rate."""
    thetas = ["first", *["second"] * (not pair["second_is_split"])]
    thetas += ["ancestor"] * (not pair["ancestor_is_ratio"])
    return _up(pair, "time", "growth_end", *thetas)


def _of_pair(places: Places, pair: np.void) -> Iterator[_Direction]:
    for name in ("first", "second", "ancestor"):
        yield _Direction(_up(pair, name))
    yield _Direction(_up(pair, "first", "second"), warps=True)
    if pair["has_bottleneck"]:
        yield _Direction(_up(pair, "growth_end"))
        for theta, bottleneck in (("first", "bottleneck_1"), ("second", "bottleneck_2")):
            yield _Direction(_up(pair, bottleneck))
            yield _Direction(_up(pair, theta) | _down(_up(pair, bottleneck)))
    if places.is_free(pair["rate"]):
        yield _Direction(_up(pair, "rate") | _down(_scaled(pair)))
        yield _Direction(_up(pair, "rate"), warps=True)
    yield _Direction(_up(pair, "time", "growth_end"), warps=True)
    yield _Direction(_scaled(pair), warps=True)
    every = _up(pair, "time", "growth_end", "first", "second", "ancestor")
    yield _Direction(every | _down(_up(pair, "ancestor")), warps=True, is_learned=True)


def _of_locus_rates(places: Places) -> Iterator[_Direction]:
    if not places.locus_rates:
        return
    yield _Direction({places.shape: 1.0})
    for place in places.locus_rates:
        yield _Direction({place: 1.0})
        yield _Direction({place: 1.0}, warps=True)
    scaled = {place: -1.0 for pair in places.pairs for place in _scaled(pair)}
    yield _Direction(dict.fromkeys(places.locus_rates, 1.0) | scaled)
