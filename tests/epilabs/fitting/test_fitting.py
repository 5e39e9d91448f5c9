"""The general fitting machinery against closed forms and SciPy's distributions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from epilabs.fitting import compare, fit
from epilabs.residuals import plot_residuals
from epilib import InputError

pytestmark = pytest.mark.filterwarnings("error")

X = np.arange(15.0)
LINE = 3 + 0.5 * X + np.random.default_rng(1).normal(0, 1, X.size)
CHI2 = stats.chi2.ppf(0.95, 1)


def fit_level(observed, **options):
    size = len(observed)
    return fit(
        lambda mean: np.full(size, mean), observed, {"mean": 1}, {"mean": (0, np.inf)}, **options
    )


def fit_line(observed=LINE):
    return fit(lambda a, b: a + b * X, observed, {"a": 0, "b": 0}, likelihood="least-squares")


def test_least_squares_gives_the_regression_line_and_students_interval():
    line, exact = fit_line(), stats.linregress(X, LINE)
    half = stats.t.ppf(0.975, 13) * exact.stderr
    assert line.estimates == pytest.approx({"a": exact.intercept, "b": exact.slope}, rel=1e-5)
    assert line.interval("b") == pytest.approx((exact.slope - half, exact.slope + half), rel=2e-4)
    assert line.explained == pytest.approx(exact.rvalue**2)
    density = stats.norm.logpdf(LINE, line.fitted, line.dispersion).sum()
    assert line.aic == pytest.approx(2 * 3 - 2 * density)


@given(st.integers(-9, 12))
def test_least_squares_does_not_depend_on_the_unit(power):
    unit = 10.0**power
    scaled = fit(
        lambda a, b: a + b * X,
        LINE * unit,
        {"a": unit, "b": unit},
        {"a": (0, np.inf), "b": (0, np.inf)},
        likelihood="least-squares",
    )
    assert np.divide(scaled.interval("b"), unit) == pytest.approx(fit_line().interval("b"), 1e-3)


@given(st.lists(st.integers(1, 500), min_size=1, max_size=12), st.sampled_from([1, 1000, 10**7]))
def test_poisson_interval_solves_the_likelihood_ratio_equation(counts, factor):
    counts = np.array(counts) * factor
    level, mean = fit_level(counts), counts.mean()
    assert level.estimates["mean"] == pytest.approx(mean, rel=1e-4)
    assert level.log_likelihood == pytest.approx(stats.poisson.logpmf(counts, mean).sum(), rel=1e-4)
    if factor == 1:
        for end in level.interval("mean"):
            assert 2 * counts.size * special.kl_div(mean, end) == pytest.approx(CHI2, rel=2e-3)


def test_negative_binomial_matches_a_direct_maximisation():
    counts = np.random.default_rng(2).negative_binomial(3, 3 / 43, 60)
    level, mean = fit_level(counts, likelihood="negative-binomial"), counts.mean()
    direct = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(counts, k, k / (k + mean)).sum(), bounds=(0.1, 50)
    )
    assert level.estimates["mean"] == pytest.approx(mean, rel=1e-5)
    assert level.dispersion == pytest.approx(1 / direct.x, rel=2e-3)
    assert level.log_likelihood == pytest.approx(-direct.fun)


def test_negative_binomial_falls_back_to_poisson_for_regular_counts():
    counts = [10, 11, 9, 10, 10]
    level = fit_level(counts, likelihood="negative-binomial")
    assert level.dispersion == 0
    assert level.aic == pytest.approx(fit_level(counts).aic + 2)


def fit_share(positive, tested):
    return fit(
        lambda p: np.full(len(tested), p),
        positive,
        {"p": 0.5},
        {"p": (0, 1)},
        likelihood="binomial",
        trials=tested,
        natural={"p": "both"},
    )


def test_binomial_gives_the_pooled_share():
    share = fit_share([0, 12, 5, 0], [10, 30, 5, 0])
    assert share.estimates["p"] == pytest.approx(17 / 45, rel=1e-4)
    exact = stats.binom.logpmf([0, 12, 5], [10, 30, 5], 17 / 45).sum()
    assert share.log_likelihood == pytest.approx(exact)


def test_a_natural_bound_ends_an_interval():
    none, every = fit_level([0, 0, 0, 0]), fit_share([20], [20])
    assert none.estimates["mean"] == 0
    assert none.interval("mean") == pytest.approx((0, CHI2 / 8), rel=1e-3)
    assert every.interval("p") == pytest.approx((math.exp(-CHI2 / 40), 1), rel=1e-3)
    assert none.determined("mean") and every.determined("p")


def test_a_ceiling_that_the_data_never_approach_is_not_determined():
    early = fit(
        lambda first, r, K: first * np.exp(r * X) / (1 + first * np.exp(r * X) / K),
        np.round(2 * np.exp(0.3 * X)),
        {"first": 1, "r": 0.1, "K": 300},
        {"first": (1e-3, 1e3), "r": (1e-3, 5), "K": (1, 1e9)},
    )
    low, high = early.interval("K")
    assert low > 133 and high is None
    assert early.results("K")["K_high"] is None
    assert "not determined" in early.describe("K") and "no upper bound" in early.describe("K")
    assert early.determined("r")


def test_two_parameters_that_only_act_as_a_product_have_no_bounds():
    wide = {"a": (1e-3, 1e3), "b": (1e-9, 1e9)}
    product = fit(lambda a, b: np.full(3, a * b), [9, 10, 12], {"a": 1, "b": 1}, wide)
    assert product.interval("a") == (None, None)


def test_an_interval_that_fills_its_natural_range_is_not_determined():
    idle = fit(
        lambda mean, share: np.full(3, mean),
        [9, 10, 12],
        {"mean": 5, "share": 0.5},
        {"share": (0, 1)},
        natural={"share": "both"},
    )
    assert idle.interval("share") == (0, 1)
    assert "not determined" in idle.describe("share")


def test_several_starts_find_the_highest_maximum():
    def wave(starts):
        observed = np.sin(2 * X) + np.random.default_rng(3).normal(0, 0.1, X.size)
        starts = [{"w": w} for w in starts]
        return fit(lambda w: np.sin(w * X), observed, starts, likelihood="least-squares")

    assert abs(wave([0.5]).estimates["w"] - 2) > 0.5
    assert wave(np.linspace(0.5, 3, 20)).estimates["w"] == pytest.approx(2, abs=0.02)


def test_an_interval_spans_two_equal_maxima():
    mirror = fit(lambda a: np.full(3, a**2), [99, 100, 101], [{"a": -5}, {"a": 5}])
    low, high = mirror.interval("a")
    assert high > 10 and low == pytest.approx(-high, rel=1e-3)


def test_missing_observations_are_skipped():
    gappy, whole = fit_level([4, np.nan, 8]), fit_level([4, 8])
    assert gappy.aic == pytest.approx(whole.aic)
    assert np.isnan(gappy.residuals).tolist() == [False, True, False]


def test_the_search_turns_back_where_the_model_fails():
    def fragile(mean):
        if mean > 10.5:
            raise InputError("too large")
        return np.full(2, mean)

    assert fit(fragile, [9, 11], {"mean": 1}).estimates["mean"] == pytest.approx(10, rel=1e-4)


def test_an_exact_fit_has_a_narrow_interval_and_no_fault():
    exact = fit_line(3 + 0.5 * X)
    assert exact.interval("b") == pytest.approx((0.5, 0.5))
    assert math.isfinite(exact.aic) and not exact.faults


def test_the_profile_is_the_closed_form_deviance():
    curve = fit_level([4, 8, 6]).profile("mean")
    assert curve["deviance"].to_numpy() == pytest.approx(
        6 * special.kl_div(6, curve["value"].to_numpy()), abs=1e-6
    )
    assert (curve["deviance"].iloc[[0, -1]] > CHI2).all()


def test_the_bootstrap_gives_students_intervals_for_a_line():
    line = fit_line()
    replicates = line.bootstrap(1500, seed=1)
    assert np.ptp(replicates.interval("b")) == pytest.approx(np.ptp(line.interval("b")), rel=0.07)
    low, high = replicates.band(lambda a, b: [a + b * 20])
    leverage = 1 / 15 + (20 - 7) ** 2 / 280
    half = stats.t.ppf(0.975, 13) * line.dispersion * math.sqrt(15 / 13 * (1 + leverage))
    assert (high - low) / 2 == pytest.approx([half], rel=0.07)


def test_the_bootstrap_follows_its_seed():
    level = fit_level([3, 30, 12, 7, 22], likelihood="negative-binomial")
    first, again, other = (level.bootstrap(10, seed=seed).simulate() for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_faults_name_overdispersion_and_runs():
    rng = np.random.default_rng(4)
    assert not fit_level(rng.poisson(50, 40)).faults
    assert "scatter more" in fit_level(rng.negative_binomial(2, 0.04, 40)).faults[0]
    trend = fit_level(np.arange(20, 60), likelihood="negative-binomial")
    assert "runs" in trend.faults[0]
    rising = fit(lambda slope: slope * (X + 1), np.full(X.size, 30), {"slope": 1})
    assert "A constant" in rising.faults[-1]


def test_compare_ranks_by_aic_and_refuses_different_data():
    flat = fit_level(LINE, likelihood="least-squares")
    ranking = compare({"flat": flat, "line": fit_line()})
    assert ranking.index.tolist() == ["line", "flat"]
    gain = -15 * math.log(1 - stats.linregress(X, LINE).rvalue ** 2) - 2
    assert ranking["ΔAIC"].tolist() == pytest.approx([0, gain])
    with pytest.raises(InputError, match="same observations"):
        compare({"flat": flat, "other": fit_level([1, 2])})


@pytest.mark.parametrize(
    ("observed", "options", "message"),
    [
        ([1, -2], {}, "observed must be a number in"),
        ([1, np.inf], {}, "observed must be a number in"),
        ([np.nan], {}, "at least one known"),
        (["many"], {}, "must be numbers"),
        ([3], {"likelihood": "negative-binomial"}, "at least 2 known"),
        ([3], {"likelihood": "normal"}, "likelihood must be one of"),
        ([3], {"likelihood": "binomial"}, "trials must be given"),
        ([3], {"likelihood": "binomial", "trials": [2]}, "not exceed trials"),
        ([3], {"natural": {"other": "low"}}, "a name in natural"),
    ],
)
def test_bad_input_is_named(observed, options, message):
    with pytest.raises(InputError, match=message):
        fit_level(observed, **options)


def test_the_residual_plot_shows_each_known_residual():
    level = fit_level([4, np.nan, 8, 5])
    dates = np.datetime64("2020-03-01") + np.arange(4)
    ordered, ranked = plot_residuals(dates, {"level": level}, xlabel="$date").axes
    assert np.array_equal(ordered.lines[-1].get_ydata(), level.residuals, equal_nan=True)
    assert ranked.lines[-1].get_ydata().tolist() == sorted(level.residuals[[0, 2, 3]])
