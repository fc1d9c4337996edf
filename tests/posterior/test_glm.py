import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpplib.posterior.estimates import summarise
from dpplib.posterior.rejection import glm
from dpplib.posterior.rejection.density import add_gaussians

PARAMETERS = ["PRI.div.model", "PRI.Psi", "PRI.E.t", "PRI.omega"]
CASES = ["eight_pairs_sorted", "negros_panay_ordered"]


def read_case(reference, case):
    names = "accepted", "observed", "density", "expected"
    return [pd.read_csv(reference / f"glm/{case}/{name}.tsv.gz", sep="\t") for name in names]


@pytest.mark.parametrize("case", CASES)
def test_adjustment_matches_the_original(reference, case):
    accepted, observed, density, expected = read_case(reference, case)
    inputs = accepted[PARAMETERS].to_numpy().T[None], accepted[observed.columns].to_numpy()[None]
    densities, reasons = glm.adjust(*inputs, observed.to_numpy(), grid=1000)
    assert reasons[0] == ""
    fits = {name: densities[0, i] for i, name in enumerate(PARAMETERS)}
    for name, fit in fits.items():
        theirs = density[f"{name}.density"]
        assert np.abs(fit.density() - theirs).max() < 1e-4 * theirs.max()
    rows = expected[expected["adjustment"] == "glm"]
    assert set(rows["quantity"]) == {"PRI.Psi", "PRI.E.t", "PRI.omega"}
    for row in rows.itertuples():
        fit = fits[row.quantity]
        if row.summary.startswith("prob"):
            last = row.summary.rpartition("_")[2]
            ours = fit.below(float(last)) if "_lt_" in row.summary else fit.at_integer(int(last))
            assert ours == pytest.approx(row.value, abs=1e-5)
            continue
        places = {"mode": fit.mode(), "median": fit.quantile(0.5)}
        places |= {"q025": fit.quantile(0.025), "q975": fit.quantile(0.975)}
        places |= dict(zip(("hpd95_lower", "hpd95_upper"), fit.hpd_interval(), strict=True))
        assert places[row.summary] == pytest.approx(row.value, abs=2 * np.diff(fit.values)[0])


@pytest.mark.parametrize("case", CASES)
def test_unadjusted_summaries_match_the_original(reference, case):
    accepted, *_, expected = read_case(reference, case)
    rows = expected[
        (expected["adjustment"] == "none") & ~expected["summary"].str.startswith("prob")
    ]
    assert len(rows) > 20
    for row in rows.itertuples():
        ours = summarise(accepted[row.quantity].to_numpy())[row.summary.replace("hpd95", "hpd")]
        assert ours == pytest.approx(row.value, rel=1e-6, abs=1e-9), row


def example(seed=0, n=300):
    rng = np.random.default_rng(seed)
    parameters = rng.random((3, n)) * [[1], [10], [0.1]]
    statistics = parameters.T @ rng.normal(size=(3, 6)) + rng.normal(size=(n, 6))
    return parameters, statistics, statistics[0] + 0.1


def plain_masses(parameters, statistics, observed, grid):
    """Leuenberger & Wegmann (2010), term by term."""
    p, n = parameters.shape
    u = ((parameters - parameters.min(1)[:, None]) / np.ptp(parameters, axis=1)[:, None]).T
    design = np.column_stack([np.ones(n), u])
    fit = np.linalg.lstsq(design, statistics)[0]
    residuals, slopes, h = statistics - design @ fit, fit[1:].T, 2 / n
    inverse = np.linalg.inv(residuals.T @ residuals / (n - p))
    t = np.linalg.inv(slopes.T @ inverse @ slopes + np.eye(p) / h)
    v = slopes.T @ inverse @ (observed - fit[0]) + u / h
    log_w = -((u * u).sum(1) / h - (v @ t * v).sum(1)) / 2
    gaps = np.linspace(0, 1, grid)[:, None, None] - v @ t
    f = (np.exp(log_w - log_w.max())[:, None] * np.exp(-(gaps**2) / (2 * np.diag(t)))).sum(1).T
    return f / f.sum(axis=1, keepdims=True)


def adjust_all(*cases):
    return glm.adjust(*map(np.array, zip(*cases, strict=True)), grid=200)


def test_a_batch_matches_the_plain_formulas():
    cases = [example(seed) for seed in range(4)]
    densities, _ = adjust_all(*cases)
    np.testing.assert_allclose(densities.masses, [plain_masses(*c, 200) for c in cases], atol=1e-9)


def test_constant_columns_are_left_out():
    parameters, statistics, observed = example()
    parameters[1], statistics[:, 2] = 4, 0.3
    densities, reasons = adjust_all((parameters, statistics, observed))
    expected = plain_masses(
        parameters[::2], np.delete(statistics, 2, 1), np.delete(observed, 2), 200
    )
    assert reasons[0] == "" and np.isnan(densities.mode()[0, 1])
    np.testing.assert_allclose(densities.masses[0, ::2], expected, atol=1e-9)


def test_it_says_why_it_gives_up_and_spares_the_rest_of_the_batch():
    cases = [example() for _ in range(5)]
    cases[0][1][:, 1] = cases[0][1][:, 0]
    cases[1][0][1] = 2 * cases[1][0][0]
    cases[2][2][:] *= 3000
    cases[3][0][:] = 1
    densities, reasons = adjust_all(*cases)
    assert list(reasons) == [
        glm.SAME_STATISTICS,
        glm.SAME_PARAMETERS,
        glm.FAR_OUTSIDE,
        glm.ALL_CONSTANT,
        "",
    ]
    assert np.isnan(densities.masses[:4]).all() and np.isfinite(densities.masses[4]).all()
    assert adjust_all(example(n=8))[1][0] == glm.TOO_FEW


@given(st.floats(0.2, 90), st.integers(0, 99))
def test_fast_density_matches_the_direct_sum(sd, seed):
    rng = np.random.default_rng(seed)
    centres, weights, out = rng.uniform(-200, 700, 50), rng.random(50), np.zeros((1, 1, 500))
    add_gaussians(centres[None, None], weights[None], np.array([[sd]]), out)
    direct = np.exp(-(((np.arange(500)[:, None] - centres) / sd) ** 2) / 2) @ weights
    np.testing.assert_allclose(out[0, 0], direct, atol=1e-8)
