"""Known parameters come back from synthetic facilities."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

import spatialddc_core as ddc
from spatialddc_core.simulation.synthetic import Design
from tests.support.facilities import PAPER_WORLD, TRUTH, panel_of, small_panel
from tests.support.simulations import counted_simulations

pytestmark = pytest.mark.slow


def assert_recovers(fit, truth):
    assert fit.converged
    for name, estimate in fit.params.items():
        assert abs(estimate - truth.get(name, 0)) < 3.5 * fit.se[name], name
    assert all(error < 0.12 for name, error in fit.se.items() if name.startswith("gamma"))


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "mle"},
        {"draws": 10},
        {"draws": 10, "weighting": "efficient"},
        {"draws": 10, "weighting": "efficient", "optimizer": "gauss-newton"},
    ],
)
def test_the_paper_model(settings):
    assert_recovers(ddc.estimate(panel_of(PAPER_WORLD, 11), **settings), TRUTH)


def test_the_operations_model_with_batches():
    truth = TRUTH | {"theta_batch1": 0.2, "theta_zone2_batch1": 0.1}
    fit = ddc.estimate(panel_of(Design(theta=truth, rollout_periods=8), 12), model="operations", method="mle")
    assert_recovers(fit, truth)
    assert not fit.model.age_is_held


@pytest.mark.parametrize(("lags", "differ"), [((-0.1, -0.6, -1.2), True), ((-0.6, -0.6, -0.6), False)])
def test_zone_gammas_and_their_equality_test(lags, differ):
    truth = {name: value for name, value in TRUTH.items() if name.startswith("theta")}
    for zone, lag in enumerate(lags):
        truth |= {f"gamma_lag_zone{zone}": lag, f"gamma_fail_zone{zone}": -0.25}
    fit = ddc.estimate(
        panel_of(replace(PAPER_WORLD, theta=truth, columns=24), 13), method="mle", zone_gammas=True
    )
    assert_recovers(fit, truth)
    assert (fit.to_dict()["comparison"]["tests"]["equal_gamma_lag"]["p_value"] < 0.01) == differ


@pytest.mark.parametrize("optimizer", ["nelder-mead", "gauss-newton"])
def test_a_finite_horizon_with_m2_as_a_moment(optimizer):
    panel = panel_of(replace(PAPER_WORLD, finite_horizon=True), 14)
    closing = panel.records.clock.date(panel.last + 0.5).date()
    fit = ddc.estimate(
        panel, decommission=closing, with_m2=True, weighting="efficient", draws=5, optimizer=optimizer
    )
    assert_recovers(fit, TRUTH)
    assert sum(name.startswith("m2") for name in fit.matched.simulated) >= 19
    assert fit.loglik > ddc.estimate(panel, method="mle").loglik + 20


@pytest.mark.parametrize("neighborhood", ["slot", "cabinet", "row", "nearest:6", "radius:0.4"])
def test_other_neighborhoods_simulate_their_own_exposure(neighborhood):
    panel = ddc.build_panel(small_panel().records, neighborhood=neighborhood, drop_mass_days=False)
    fit = ddc.estimate(panel, method="mle")
    data, spatial = (fit.to_dict()["validation"]["sources"][side]["rates"] for side in ("data", "spatial"))
    assert spatial["neighbor_failed"] == pytest.approx(data["neighbor_failed"], rel=0.25)


def test_without_a_future_it_is_a_clustered_logit():
    panel = small_panel()
    fit, rows = ddc.estimate(panel, method="mle", beta=0), panel.rows
    columns = [
        rows["age"],
        rows["zone"] == 1,
        rows["zone"] == 2,
        rows["fail"],
        -np.ones(len(rows)),
        rows["n_lag"],
        rows["f_now"],
    ]
    design = -np.column_stack(columns).astype(float)
    logit = sm.Logit(rows["replace"].to_numpy(), design).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": panel.cluster}
    )
    assert list(fit.params.values()) == pytest.approx(logit.params, abs=1e-4)
    assert list(fit.se.values()) == pytest.approx(logit.bse, rel=0.002)

    working = design[(rows["zone"] == 2) & ~rows["fail"]]
    without = working[:, [0, 1, 2, 3, 4, 6]] @ logit.params[[0, 1, 2, 3, 4, 6]]
    effect = fit.to_dict()["effects"][0]
    assert effect["odds_ratio"][0] == pytest.approx(np.exp(-logit.params[5]), rel=1e-4)
    assert effect["zones"][2]["with"] == pytest.approx(expit(without - logit.params[5]).mean(), rel=1e-3)


def test_the_hybrid_search_simulates_at_every_evaluation_and_admits_stopping_early():
    panel = small_panel()
    with counted_simulations() as calls:
        fit = ddc.estimate(panel, max_evaluations=20, se="hessian")
    assert (fit.converged, fit.evaluations, calls.call_count) == (False, 20, 20)
    assert "did not converge" in str(fit)


@pytest.mark.parametrize("optimizer", ["nelder-mead", "gauss-newton"])
def test_one_seed_gives_one_result_at_any_thread_count(monkeypatch, synthetic_panel, optimizer):
    settings = {"weighting": "efficient", "draws": 12, "se": "hessian", "optimizer": optimizer}

    def fit(threads, seed):
        monkeypatch.setenv("SPATIALDDC_THREADS", threads)
        return ddc.estimate(synthetic_panel, seed=seed, **settings).params

    assert fit("1", 5) == fit("2", 5) != fit("2", 6)


def test_the_hybrid_bootstrap_is_near_the_sandwich():
    settings = {"draws": 3, "weighting": "efficient"}
    fit = ddc.estimate(small_panel(), se="bootstrap", replications=30, **settings)
    assert fit.bootstrap.replications == 30
    assert fit.se["gamma_lag"] == pytest.approx(
        ddc.estimate(small_panel(), **settings).se["gamma_lag"], rel=0.4
    )


@pytest.mark.parametrize(
    ("gammas", "level"),
    [
        ({}, "robust"),
        ({"gamma_lag": 0, "gamma_fail": 0}, "not shown"),
        ({"gamma_lag": 0.9, "gamma_fail": 0.4}, "opposite"),
    ],
)
def test_the_verdict_tells_real_coordination_from_none(gammas, level):
    panel = panel_of(replace(PAPER_WORLD, theta=TRUTH | gammas, columns=8), 15)
    verdict = ddc.robustness(panel, draws=19, replications=20)["verdict"]
    assert [part["level"] for part in verdict.values()] == [level, level]
