"""The exact probability of each pattern, after a split or a change of size."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from dpplib.curves.likelihood.moments import EXACT, Contour, moments_today
from dpplib.curves.likelihood.moran import fill_patterns, fill_transitions
from dpplib.curves.likelihood.patterns import Patterns, Samples, is_hidden
from dpplib.curves.likelihood.subsampling import hypergeometric
from dpplib.model.history import Histories
from dpplib.runtime.arrays import take

# That module imports scipy.sparse, which quadrature under the stated history does not need.
if TYPE_CHECKING:
    from dpplib.curves.likelihood.false_heterozygotes import FalseHeterozygotes

# Histories are computed in batches of about this many array elements, to limit memory.
_VALUES_AT_ONCE = 400_000
# An exponential change of size is approximated by this many epochs of constant size. More would
# follow it more closely, but each epoch costs as much as any other.
_STEPS_OF_GROWTH = 16
_LEAST = 1e-300
# Without constant sites, the data can't fix the scale of the thetas. This amount is added to the
# chance that a site varies. Otherwise, at tiny thetas, rounding error in that chance would look
# like a better fit.
_ABOVE_ROUNDING = 3e-14


def log_likelihoods(classes: Sequence[Patterns], histories: Histories) -> np.ndarray:
    """Give each history's log likelihood, as if the sites were independent."""
    total = np.zeros(len(histories.split))
    for patterns in classes:
        size = len(patterns.weights) + patterns.first.subsampling.size * 2
        step = max(_VALUES_AT_ONCE // (size + patterns.second.subsampling.size), 27)
        for start in range(0, len(total), step):
            cases = np.arange(start, min(start + step, len(total)))
            total[cases] += log_probabilities(patterns, take(histories, cases)) @ patterns.weights
    return total


def log_probabilities(patterns: Patterns, histories: Histories) -> np.ndarray:
    """Give the log probability (cases, patterns) of each pattern under each history."""
    probabilities = pattern_probabilities(patterns, histories)
    return np.log(probabilities, out=probabilities)


def pattern_probabilities(patterns: Patterns, histories: Histories) -> np.ndarray:
    solve = by_moments if histories.has_migration else _in_isolation
    seen = if_seen(patterns, solve(patterns, histories))
    return np.maximum(seen, _LEAST, out=seen)


def if_seen(patterns: Patterns, probabilities: np.ndarray) -> np.ndarray:
    """Adjust `probabilities` (cases, patterns) in place for the sites that can't be observed.

    Patterns that a filter on rare alleles hides are counted as constant. If the data lack constant
    sites, the probabilities are conditioned on a site being variable.
    """
    if filtered := patterns.filtered:
        order = filtered.absent.argsort(kind="stable")
        absent, starts = np.unique(filtered.absent[order], return_index=True)
        probabilities[:, absent] = np.add.reduceat(
            probabilities.T[filtered.hidden[order]], starts
        ).T
    if patterns.constant is not None:
        variable = 1 - probabilities[:, patterns.constant].sum(axis=1)
        probabilities /= np.abs(variable) + _ABOVE_ROUNDING
    return probabilities


class Spectra(NamedTuple):
    """The joint spectra that some histories predict, for any number of called copies."""

    tables: np.ndarray  # (cases, n1 + 1, n2 + 1), with no call missing
    like: Patterns  # the observed patterns, which give the sample sizes, inbreeding and filter
    false_heterozygotes: "FalseHeterozygotes | None" = None
    lost_singletons: np.ndarray | None = None  # (cases,): the share of singletons called constant

    @classmethod
    def of(cls, like: Patterns, probabilities: np.ndarray) -> Self:
        """Make the spectra from the probabilities (cases, patterns) of `complete_patterns`."""
        shape = -1, like.first.subsampling.shape[1], like.second.subsampling.shape[1]
        return cls(probabilities.reshape(shape), like)

    def with_calls(self, calls_1: int, calls_2: int) -> np.ndarray:
        """The spectra (cases, calls_1 + 1, calls_2 + 1) of sites with these numbers of calls."""
        tables = (
            self.like.first.calling(calls_1) @ self.tables @ self.like.second.calling(calls_2).T
        )
        copies_1, copies_2 = np.indices(tables.shape[1:])
        if false := self.false_heterozygotes:
            copies = np.stack([copies_1.ravel(), copies_2.ravel()])
            calls = np.broadcast_to([[calls_1], [calls_2]], copies.shape)
            of_false = false.probabilities(calls, copies, self.like.states).T.reshape(tables.shape)
            tables = tables * (1 - false.share[:, None, None]) + of_false
        if self.lost_singletons is not None:
            _lose_singletons(tables, self.lost_singletons)
        if filtered := self.like.filtered:
            hidden = is_hidden(filtered.least, calls_1, calls_2, copies_1 + copies_2)
            tables[:, hidden], tables[:, 0, 0] = 0, tables[:, hidden].sum(axis=1)
        return tables

    def of_patterns(self) -> np.ndarray:
        """The probability (cases, patterns) of each of the observed patterns in `like`."""
        like, (sizes, of_patterns) = self.like, self.like.sample_sizes()
        (_, copies_1), (_, copies_2) = like.first.calls_and_copies, like.second.calls_and_copies
        probabilities = np.empty((len(self.tables), len(like.weights)))
        for size_index, (calls_1, calls_2) in enumerate(sizes):
            tables, has_size = self.with_calls(calls_1, calls_2), of_patterns == size_index
            # Without constant sites, condition on a site being variable.
            if like.constant is not None:
                variable = tables.reshape(len(tables), -1)[:, 1:-1].sum(axis=1)
                tables /= variable[:, None, None] + _LEAST
            probabilities[:, has_size] = tables[:, copies_1[has_size], copies_2[has_size]]
        return np.maximum(probabilities, _LEAST)


def _lose_singletons(tables: np.ndarray, shares: np.ndarray) -> None:
    """Turn a share of the singletons into constant sites, in place."""
    is_singleton = np.indices(tables.shape[1:]).sum(axis=0) == 1
    # The allele may be the singleton, or the common allele at a singleton's site.
    for by_allele in (tables, tables[:, ::-1, ::-1]):
        lost = shares[:, None] * by_allele[:, is_singleton]
        by_allele[:, is_singleton] -= lost
        by_allele[:, 0, 0] += lost.sum(axis=1)


def complete_patterns(like: Patterns) -> Patterns:
    """Make every pattern of the largest samples, in the order of a flattened spectrum."""
    shape = like.first.subsampling.shape[1], like.second.subsampling.shape[1]
    first, second = (
        Samples(np.full(size, size - 1), np.arange(size), np.eye(size), kinds.ravel())
        for size, kinds in zip(shape, np.indices(shape), strict=True)
    )
    return like._replace(
        first=first, second=second, weights=first.of_patterns, constant=None, filtered=None
    )


def joint_spectra(like: Patterns, histories: Histories) -> Spectra:
    return Spectra.of(like, np.exp(log_probabilities(complete_patterns(like), histories)))


def _at_locus(patterns: Patterns, histories: Histories) -> Histories:
    return histories.at_locus(patterns.ploidy, patterns.rate).in_steps(_STEPS_OF_GROWTH)


def _in_isolation(patterns: Patterns, histories: Histories) -> np.ndarray:
    """The probability (cases, patterns) of each pattern, by a Moran chain in each population."""
    histories, gain = _at_locus(patterns, histories), 1 / (patterns.states - 1)
    epochs, durations = histories.descendants, histories.durations
    first = _given_ancestors(patterns.first, durations, epochs["theta_1"], gain)
    second = _given_ancestors(patterns.second, durations, epochs["theta_2"], gain)
    n1, n2 = first.shape[2] - 1, second.shape[2] - 1
    second = second @ _ancestral_sample(n2, n1, histories, gain)
    values = np.empty((len(first), len(patterns.weights)))
    fill_patterns(first, second, patterns.first.of_patterns, patterns.second.of_patterns, values)
    return values


def by_moments(
    patterns: Patterns,
    histories: Histories,
    miscalls: np.ndarray | float = 0.0,
    contour: Contour = EXACT,
    share: np.ndarray | float = 1.0,
) -> np.ndarray:
    """The probability (cases, patterns) of each pattern, with any gene flow and miscalls.

    A full spectrum sums to `share`, the share of sites that follow the history and are not
    artefacts.
    """
    first, second, gain = patterns.first, patterns.second, 1 / (patterns.states - 1)
    n1, n2 = first.subsampling.shape[1] - 1, second.subsampling.shape[1] - 1
    moments = moments_today(_at_locus(patterns, histories), gain, n1, n2, miscalls, contour)
    table = _along_both(_from_moments(n1), _from_moments(n2), moments)
    variable = -(table[0, 0] + table[-1, -1])
    table[0, 0] += 1 / (1 + gain)
    table[-1, -1] += gain / (1 + gain)
    np.abs(table, out=table)
    # The table is normalised. Otherwise an optimiser could gain likelihood from the numerical error
    # at absurd parameter values.
    table *= share / table.sum(axis=(0, 1))
    table += contour.least_share * np.minimum(np.abs(variable), 1)
    by_kinds = _along_both(first.subsampling, second.subsampling, table)
    return by_kinds[first.of_patterns, second.of_patterns].T


def _along_both(first: np.ndarray, second: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """Apply one matrix to each population's axis of `tables`, whose last axis is the cases."""
    along_first = first @ tables.reshape(len(tables), -1)
    return second @ along_first.reshape(len(first), *tables.shape[1:])


@lru_cache(maxsize=64)
def _from_moments(n: int) -> np.ndarray:
    """Write a sample's binomial probabilities as polynomials in z: (copies, degree)."""
    return np.array(
        [
            polyfromroots([-1] * r + [1] * (n - r)) * (-1) ** (n - r) * math.comb(n, r) / 2**n
            for r in range(n + 1)
        ]
    )


def _transitions(
    durations: np.ndarray, thetas: np.ndarray, size: int, gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """One epoch's distinct transition matrices (copies then, copies now), and each case's index.

    Many cases share a matrix, because they differ only in the parameters of other populations.
    """
    distinct, which = np.unique(durations + 1j * thetas, return_inverse=True)
    transitions = np.empty((len(distinct), size, size))
    fill_transitions(distinct.real.copy(), distinct.imag.copy(), gain, transitions)
    return transitions, which


def _given_ancestors(
    samples: Samples, durations: np.ndarray, thetas: np.ndarray, gain: float
) -> np.ndarray:
    """The probability (cases, kinds, copies) of each sample, given the copies at the split."""
    size = samples.subsampling.shape[1]
    transitions, which = _transitions(durations[:, 0], thetas[:, 0], size, gain)
    given = (samples.subsampling @ transitions.swapaxes(1, 2))[which]
    for epoch in range(1, durations.shape[1]):
        transitions, which = _transitions(durations[:, epoch], thetas[:, epoch], size, gain)
        given = given @ transitions[which].swapaxes(1, 2)
    return given


def _ancestral_sample(n1: int, n2: int, histories: Histories, gain: float) -> np.ndarray:
    """The probability (cases, n1 + 1, n2 + 1) of the allele's count in each sample at the split.

    The sum of the two counts is beta-binomial in the oldest epoch, and drifts through any later
    ones.
    """
    n, by_epoch = n1 + n2, histories.ancestor["theta"]
    thetas, durations = by_epoch[:, -1:], histories.ancestral_durations
    copies = np.arange(n)
    ratios = (gain * thetas + copies) / (copies + 1) * (n - copies) / (thetas + (n - copies - 1))
    logs = np.zeros((len(thetas), n + 1))
    np.log(ratios).cumsum(axis=1, out=logs[:, 1:])
    in_all = np.exp(logs - logs.max(axis=1, keepdims=True))
    for epoch in reversed(range(by_epoch.shape[1] - 1)):
        transitions, which = _transitions(durations[:, epoch], by_epoch[:, epoch], n + 1, gain)
        in_all = (in_all[:, None] @ transitions[which])[:, 0]
    totals, dealt = _dealing(n1, n2)
    return (in_all / in_all.sum(axis=1, keepdims=True))[:, totals] * dealt


@lru_cache(maxsize=64)
def _dealing(n1: int, n2: int) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of counts: their total, and the chance that the total is divided that way."""
    first = np.arange(n1 + 1)[:, None]
    totals = first + np.arange(n2 + 1)
    return totals, hypergeometric(first, n1, totals, n1 + n2)
