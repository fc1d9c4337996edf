from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from builders import layout, model
from dpplib.errors import InputError
from dpplib.model.distributions import fixed
from dpplib.model.layout import Constraint, Layout
from dpplib.model.parameters import ParameterSpace
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.estimates import dispersion, hpd_interval
from dpplib.posterior.evidence import evidence
from dpplib.posterior.parameters import parameters_table
from dpplib.posterior.posterior import Posterior
from dpplib.posterior.statements import holds
from dpplib.posterior.tables import result_tables, unordered_models
from dpplib.study.study import Study
from dpplib.validation.calibration import binned
from dpplib.validation.published import compare, measures
from dpplib.validation.scores import strong_support_from

EVENTS = np.array([[0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 1, 2]], np.int16)
TIMES = np.array([[1.0, 5, 1], [3, 7, 3], [8, 8, 2], [1, 9, 4]])


def tables(ordered):
    base = model(layout(3), partition=PartitionPrior("dirichlet", fixed(1)))
    posterior = Posterior("rejection", ordered, EVENTS, TIMES, np.array([0, 0.75, 0.25]), 4)
    study = Study("", {"main": base})
    collapsed, _ = unordered_models(study, posterior)
    return result_tables(study, posterior) | {"unordered_models": collapsed}


def test_ordered_tables():
    result = tables(ordered=True)
    assert result["n_events"]["prior"].tolist() == pytest.approx([1 / 3, 1 / 2, 1 / 6])
    assert result["n_events"]["bayes_factor"].tolist() == pytest.approx([0, 3, 5 / 3])
    assert result["times"]["median"].tolist() == [2, 7.5, 2.5]
    assert result["sharing"]["posterior"].tolist() == [0.25, 0.5, 0]
    assert result["models"]["model"].tolist() == ["0,1,0", "0,0,1", "0,1,2"]
    assert result["models"]["prior"].tolist() == pytest.approx([1 / 6] * 3)
    assert result["model_times"].loc[0, ["pairs", "median"]].tolist() == ["pair0; pair2", 2]
    assert result["unordered_models"].equals(tables(ordered=False)["models"])


def test_sorted_tables_line_events_up_by_size_then_age():
    result = tables(ordered=False)
    assert result["models"][["model", "posterior"]].to_numpy().tolist() == [
        ["2+1", 0.75],
        ["1+1+1", 0.25],
    ]
    assert result["model_times"]["median"].tolist() == [3, 5, 9, 4, 1]
    assert result["times"]["mean"].isna().all() and result["sharing"]["posterior"].isna().all()


def test_bayes_factors_on_few_draws_are_bounds():
    table = evidence([0.5, 0.5, 0.5, 1.0], [0, 1, 0.2, 1], 1000)
    assert table["bayes_factor_bound"].tolist() == ["< 0.003", "> 3.3e+02", "", ""]  # the rule of 3
    assert np.isnan(table["bayes_factor"][3])
    assert evidence([0.02], [strong_support_from(0.02)], 1000)["bayes_factor"][0] == pytest.approx(
        10
    )


@given(st.lists(st.floats(0, 100), min_size=1, max_size=80))
def test_hpd_is_the_narrowest_window(values):
    lower, upper = hpd_interval(np.array(values))
    needed = len(values) - len(values) // 20
    windows = [b - a for a in values for b in values if sum(a <= x <= b for x in values) >= needed]
    assert upper - lower == min(windows)


class Thetas:
    """The same draw at any time."""

    def points_at(self, times, rng):
        point = ParameterSpace(model().demography).near(
            {"first": 0.01, "second": 0.03, "ancestor": 0.05}
        )
        return np.tile(point, (len(times), 1))


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ([None], [0.01, 0.03, 0.05]),
        ([Constraint(theta_ancestor=0.2)] * 2, [0.01, 0.03, 0.2]),
        ([Constraint(mean_theta=0.2)], [0.1, 0.3, 0.05]),
        ([Constraint(theta_split=1.5)], [0.03, 0.01, 0.05]),
        ([Constraint(mean_theta=0.2, theta_split=1), None], [0.01, 0.03, 0.05]),
        ([Constraint(theta_ancestor=0.2), Constraint(theta_ancestor=0.3)], [0.01, 0.03, np.nan]),
    ],
)
def test_parameters_that_the_rows_fix(constraints, expected):
    rows = layout(loci=len(constraints)).alignments
    rows = tuple(row._replace(constraint=own) for row, own in zip(rows, constraints, strict=True))
    curves = [SimpleNamespace(given_time=Thetas())]
    table = parameters_table(model(Layout(rows)), curves, np.ones((50, 1)), None, {})
    assert table["parameter"].tolist() == ["theta_1", "theta_2", "theta_ancestor"]
    assert table["median"].tolist() == pytest.approx(expected, nan_ok=True)


def test_dispersion():
    assert dispersion(np.array([[1.0, 2, 6], [0.1, 0.1, 0.1], [0, 0, 0]])).tolist() == [7 / 3, 0, 0]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("A == a-b.c", [0, 0, 1, 0]),
        ("a = 'x y' < a-b.c", [1, 1, 0, 0]),
        ('not (A == "x y" or A > 7)', [0, 0, 0, 1]),
        ("A > 7 or A < 2 AND 'x y' >= 4", [0, 0, 1, 1]),
    ],
)
def test_statements(statement, expected):
    assert holds(statement, ["A", "a-b.c", "x y"], TIMES).tolist() == list(map(bool, expected))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("gecko == skunk", "Did you mean skink"),
        ("0 == 1", "by name"),
        ("gecko", "one of =="),
        ("(gecko < 1", "closing bracket"),
        ("gecko < 1 frog", "found 'frog'"),
        ("", "a pair or a time"),
        ("(" * 500, "nested"),
    ],
)
def test_bad_statements(statement, message):
    with pytest.raises(InputError, match=message):
        holds(statement, ["gecko", "skink", "frog"], TIMES)


def test_calibration_bins():
    table = binned(np.array([0.15, 0.16, 0.19, 1.0, np.nan]), np.array([1, 0, 0, 1, 1], bool))
    assert table[["bin", "n"]].to_numpy().tolist() == [[4, 3], [20, 1]]
    assert table.loc[0, ["lower", "upper"]].tolist() == pytest.approx(
        stats.binomtest(1, 3).proportion_ci()
    )


def test_only_what_lies_outside_both_errors_is_flagged():
    ours = measures([("near", "m", 1.04, 0.01, 100), ("far", "m", 1.05, 0.01, 100)])
    published = ours[["case", "measure", "n"]].assign(published=1.0, rounding=0)
    assert compare(ours, published)["outside_error"].tolist() == [False, True]
