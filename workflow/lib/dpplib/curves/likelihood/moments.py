"""The moments of an allele's frequencies in two populations that exchange migrants.

With z = 2 x - 1 for each frequency x, the moments E[z1^i z2^j] up to the sample's size obey closed
linear equations. They are far fewer than a labelled sample's states, and unlike those of x they
give the probabilities of patterns with little cancellation. Each is held as its excess over the
value for an allele that is fixed or lost, so errors are small beside the share of variable sites.

The equations are stiff. They are solved through their Laplace transform, on the Talbot contour of
Trefethen, Weideman and Schmelzer (2006). There, each degree i + j is a tridiagonal system in the
lower ones, and the cost does not grow with time.

Histories are solved in blocks, side by side, so the last axis of every array here is a vector.
"""

from typing import NamedTuple

import numpy as np

from dpplib.model.history import Histories
from dpplib.runtime.compiling import inlined, kernel, lean_entry_point
from dpplib.runtime.vectors import WIDTH, Vector, load, store, vectors

_BORDER = 2  # rows of zeros before i = 0
# The transform is kept for this many degrees: the present one and the two below it, rounded up to a
# power of two.
_KEPT = 4
_MISCALL_TERMS = 4  # the number of terms of the power series in the chance of a miscall


class Contour(NamedTuple):
    """Nodes s and weights w, such that f(1) is the real part of the sum of w F(s)."""

    nodes: np.ndarray
    weights: np.ndarray
    # This is the smallest probability that the contour can tell from 0, as a share of the
    # probability that a site is variable.
    least_share: float


class Rates(NamedTuple):
    """The rates in each epoch (blocks, epochs, WIDTH), multiplied by its duration."""

    drift_1: np.ndarray  # half the rate at which two lineages coalesce
    drift_2: np.ndarray
    migration_1: np.ndarray  # per lineage
    migration_2: np.ndarray
    loss: np.ndarray  # the rate at which mutation loses the allele


class _Work(NamedTuple):
    """The scratch arrays in which one block of histories is solved."""

    now: np.ndarray  # the moments, by degree and i + _BORDER
    next: np.ndarray
    real: np.ndarray  # the moments' Laplace transform at one node, for the last _KEPT degrees
    imag: np.ndarray
    real_shares: np.ndarray  # the upper coefficients of Thomas's algorithm, by i
    imag_shares: np.ndarray


class _Needed(NamedTuple):
    """The greatest i and j whose moments are wanted. Only migration involves higher ones."""

    i: int
    j: int


class _Complex(NamedTuple):
    real: Vector
    imag: Vector


def _talbot(count: int) -> Contour:
    """Put `count` nodes on the contour's upper half. The error is about 3.89 ** (-2 * count)."""
    angles = (np.arange(count) + 0.5) * np.pi / count
    cotangent = 1 / np.tan(0.6407 * angles)
    nodes = 2 * count * (0.5017 * angles * cotangent - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (cotangent - 0.6407 * angles * (1 + cotangent**2)) + 0.2645j
    return Contour(nodes, -2j * np.exp(nodes) * slopes, least_share=1e-10)


EXACT = _talbot(12)
# The poles of the best rational approximation to exp on the negative axis, of degree 10, by the
# Caratheodory-Fejer method in the same paper. The weights are a least-squares fit, good to 1e-9.
QUICK = Contour(
    nodes=np.array(
        [
            -5.161191251727 + 11.375156252406j,
            -0.894404681885 + 8.58275690033j,
            1.715406034337 + 6.03893492752j,
            3.283752900717 + 3.594386773945j,
            4.02773248435 + 1.193856067054j,
        ]
    ),
    weights=np.array(
        [
            0.0115698963192 - 0.0013717812712j,
            -0.5451734638177 - 0.0284229766235j,
            5.1311686140618 + 2.4327728930697j,
            -14.234332989496 - 17.6390692186524j,
            9.6367675137892 + 42.109191862575j,
        ]
    ),
    least_share=1e-7,
)


def moments_today(
    histories: Histories,
    gain: float,
    n1: int,
    n2: int,
    miscalls: np.ndarray | float,
    contour: Contour,
) -> np.ndarray:
    """Give the moments (n1 + 1, n2 + 1, histories), for stepwise sizes.

    `gain` is the rate of mutation to the allele, relative to the rate away from it. `miscalls` is
    the chance that a gene copy is read as another base.
    """
    count, n = len(histories.split), n1 + n2
    blocks = -(-count // WIDTH)

    def in_blocks(values: np.ndarray) -> np.ndarray:
        filled = values[np.arange(blocks * WIDTH) % count]
        return np.ascontiguousarray(filled.reshape(blocks, WIDTH, -1).swapaxes(1, 2))

    epochs, times = histories.descendants, histories.durations
    thetas, before = histories.ancestor["theta"], histories.ancestral_durations[:, :-1]
    drifts = times / epochs["theta_1"], times / epochs["theta_2"]
    moves = times * epochs["migration_1"], times * epochs["migration_2"]
    descendants = Rates(*map(in_blocks, (*drifts, *moves, times)))
    drift, none = in_blocks(before / thetas[:, :-1]), in_blocks(0 * before)
    ancestor = Rates(drift, none, none, none, in_blocks(before))
    rows = n + 2 + _BORDER
    work = _Work(*vectors(2, n + 1, rows), *vectors(2, _KEPT, rows), *vectors(2, rows))
    out = np.empty((n1 + 1, n2 + 1, blocks, WIDTH))
    oldest, errors = in_blocks(thetas[:, -1]), in_blocks(np.broadcast_to(miscalls, count))
    _fill(oldest, ancestor, descendants, errors, gain, contour, work, out)
    return out.reshape(n1 + 1, n2 + 1, -1)[..., :count]


@lean_entry_point
def _fill(
    oldest_theta: np.ndarray,
    ancestor: Rates,
    descendants: Rates,
    miscalls: np.ndarray,
    gain: float,
    contour: Contour,
    work: _Work,
    out: np.ndarray,
) -> None:
    n = len(work.now) - 1
    sample = _Needed(out.shape[0] - 1, out.shape[1] - 1)
    for block in range(len(miscalls)):
        _start_at_equilibrium(load(oldest_theta, (block, 0)), gain, work.now)
        for epoch in range(ancestor.loss.shape[1] - 1, -1, -1):
            _cross_epoch(ancestor, (block, epoch), gain, contour, _Needed(n, 0), work)
        _split(work.now)
        for epoch in range(descendants.loss.shape[1] - 1, -1, -1):
            needed = _Needed(n, n) if _migrates(descendants, block, 0, epoch + 1) else sample
            _cross_epoch(descendants, (block, epoch), gain, contour, needed, work)
        _miscall(load(miscalls, (block, 0)), gain, sample, work.now, work.next)
        for i in range(out.shape[0]):
            for j in range(out.shape[1]):
                store(out, (i, j, block), load(work.now, (i + j, i + _BORDER)))


@kernel
def _migrates(rates: Rates, block: int, first: int, stop: int) -> bool:
    """Whether any of the block's histories has migration in that range of epochs."""
    total = 0.0
    for epoch in range(first, stop):
        for case in range(WIDTH):
            total += rates.migration_1[block, epoch, case] + rates.migration_2[block, epoch, case]
    return total > 0


@inlined
def _source(degree: int, gain: float) -> float:
    """How fast mutation moves a moment away from its value for a fixed or lost allele."""
    return 0.0 if degree % 2 else -4 * degree * gain / (1 + gain)


@inlined
def _start_at_equilibrium(theta: Vector, gain: float, now: np.ndarray) -> None:
    """Fill in the moments of population 1, which stands for the ancestor until the split."""
    for degree in range(2, len(now)):
        row, drift = degree + _BORDER, degree * (degree - 1) / theta
        inflow = (
            drift * load(now, (degree - 2, row - 2))
            + degree * (gain - 1) * load(now, (degree - 1, row - 1))
            + _source(degree, gain)
        )
        store(now, (degree, row), inflow / (drift + degree * (1 + gain)))


@inlined
def _split(now: np.ndarray) -> None:
    """Give both populations the ancestor's frequency, so that a moment depends on i + j alone."""
    for degree in range(len(now)):
        for i in range(degree):
            store(now, (degree, i + _BORDER), load(now, (degree, degree + _BORDER)))


@kernel
def _cross_epoch(
    rates: Rates,
    epoch: tuple[int, int],
    gain: float,
    contour: Contour,
    needed: _Needed,
    work: _Work,
) -> None:
    """Take the moments from an epoch's old end to its young end."""
    is_isolated = not _migrates(rates, epoch[0], epoch[1], epoch[1] + 1)
    _clear(work.next)
    for k in range(len(contour.nodes)):
        node, weight = contour.nodes[k], contour.weights[k]
        _clear(work.real[:2])  # the moments of degrees 0 and 1 never change
        _clear(work.imag[:2])
        for degree in range(2, len(work.now)):
            if is_isolated:
                _solve_in_isolation(rates, epoch, gain, node, weight, degree, needed, work)
            else:
                _eliminate(rates, epoch, gain, node, degree, work)
                _substitute(weight, degree, work)
    _copy(work.next, work.now)


@inlined
def _equation(
    rates: Rates, epoch: tuple[int, int], gain: float, node: complex, i: int, j: int, work: _Work
) -> tuple[_Complex, Vector]:
    """Give a moment's inflow from lower degrees, and its rate of decay.

    Both are in the Laplace domain, and leave out migration.
    """
    degree, row, loss = i + j, i + _BORDER, load(rates.loss, epoch)
    drift_1 = i * (i - 1) * load(rates.drift_1, epoch)
    drift_2 = j * (j - 1) * load(rates.drift_2, epoch)
    bias = (gain - 1) * loss
    source = _source(degree, gain) / (node.real**2 + node.imag**2) * loss
    inflow = _Complex(load(work.now, (degree, row)) + source * node.real, source * -node.imag)
    inflow = _plus(inflow, drift_1, _transform(work, degree - 2, row - 2))
    inflow = _plus(inflow, drift_2, _transform(work, degree - 2, row))
    inflow = _plus(inflow, i * bias, _transform(work, degree - 1, row - 1))
    inflow = _plus(inflow, j * bias, _transform(work, degree - 1, row))
    return inflow, drift_1 + drift_2 + (degree * (1 + gain) * loss + node.real)


@inlined
def _solve_in_isolation(
    rates: Rates,
    epoch: tuple[int, int],
    gain: float,
    node: complex,
    weight: complex,
    degree: int,
    needed: _Needed,
    work: _Work,
) -> None:
    """Solve one degree without migration, in which case its moments are not coupled."""
    for i in range(max(degree - needed.j, 0), min(degree, needed.i) + 1):
        inflow, leaving = _equation(rates, epoch, gain, node, i, degree - i, work)
        _settle(_product(inflow, _inverse(leaving, node.imag)), weight, degree, i, work)


@inlined
def _eliminate(
    rates: Rates, epoch: tuple[int, int], gain: float, node: complex, degree: int, work: _Work
) -> None:
    """Do the forward elimination of Thomas's algorithm for one degree."""
    zero = 0.0 * load(rates.loss, epoch)
    moment = share = _Complex(zero, zero)
    for i in range(degree + 1):
        moving_1 = i * load(rates.migration_1, epoch)
        moving_2 = (degree - i) * load(rates.migration_2, epoch)
        inflow, leaving = _equation(rates, epoch, gain, node, i, degree - i, work)
        leaving = leaving + moving_1 + moving_2
        inverse = _inverse(leaving - moving_1 * share.real, node.imag - moving_1 * share.imag)
        moment = _product(_plus(inflow, moving_1, moment), inverse)
        share = _Complex(moving_2 * inverse.real, moving_2 * inverse.imag)
        _keep(moment, degree, i, work)
        store(work.real_shares, (i,), share.real)
        store(work.imag_shares, (i,), share.imag)


@inlined
def _substitute(weight: complex, degree: int, work: _Work) -> None:
    """Do the back substitution of Thomas's algorithm for one degree."""
    moment = _transform(work, degree, degree + _BORDER)  # the last share is 0
    for i in range(degree, -1, -1):
        share = _Complex(load(work.real_shares, (i,)), load(work.imag_shares, (i,)))
        moment = _plus(_transform(work, degree, i + _BORDER), 1.0, _product(share, moment))
        _settle(moment, weight, degree, i, work)


@inlined
def _settle(moment: _Complex, weight: complex, degree: int, i: int, work: _Work) -> None:
    """Keep a moment's transform, and add this node's part to its value at the epoch's end."""
    _keep(moment, degree, i, work)
    total = load(work.next, (degree, i + _BORDER)) + weight.real * moment.real
    store(work.next, (degree, i + _BORDER), total - weight.imag * moment.imag)


@inlined
def _keep(moment: _Complex, degree: int, i: int, work: _Work) -> None:
    store(work.real, (degree % _KEPT, i + _BORDER), moment.real)
    store(work.imag, (degree % _KEPT, i + _BORDER), moment.imag)


@inlined
def _miscall(
    chance: Vector, gain: float, needed: _Needed, now: np.ndarray, term: np.ndarray
) -> None:
    """Let mutation act for a time `chance` without drift, by Horner's rule for its series."""
    _copy(now, term)
    for order in range(_MISCALL_TERMS, 0, -1):
        step = chance / order
        for degree in range(len(now) - 1, 1, -1):  # each reads only the degree below
            for i in range(max(degree - needed.j, 0), min(degree, needed.i) + 1):
                j, row = degree - i, i + _BORDER
                lower = i * load(term, (degree - 1, row - 1)) + j * load(term, (degree - 1, row))
                slope = (gain - 1) * lower - degree * (1 + gain) * load(term, (degree, row))
                change = step * (slope + _source(degree, gain))
                store(term, (degree, row), load(now, (degree, row)) + change)
    _copy(term, now)


@inlined
def _transform(work: _Work, degree: int, row: int) -> _Complex:
    index = degree % _KEPT, row
    return _Complex(load(work.real, index), load(work.imag, index))


@inlined
def _plus(total: _Complex, factor: Vector, z: _Complex) -> _Complex:
    return _Complex(total.real + factor * z.real, total.imag + factor * z.imag)


@inlined
def _product(z: _Complex, w: _Complex) -> _Complex:
    return _Complex(z.real * w.real - z.imag * w.imag, z.real * w.imag + z.imag * w.real)


@inlined
def _inverse(real: Vector, imag: Vector) -> _Complex:
    scale = 1 / (real * real + imag * imag)
    return _Complex(real * scale, 0 - imag * scale)


@kernel
def _clear(values: np.ndarray) -> None:
    for degree in range(values.shape[0]):
        for row in range(values.shape[1]):
            store(values, (degree, row), 0.0)


@kernel
def _copy(moments: np.ndarray, out: np.ndarray) -> None:
    for degree in range(len(moments)):
        for row in range(_BORDER, degree + _BORDER + 1):
            store(out, (degree, row), load(moments, (degree, row)))
