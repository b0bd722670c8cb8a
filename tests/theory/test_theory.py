"""The bounds, against figures worked out independently from the paper."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mveda import theory
from mveda.problems import LeadingOnes

failures = st.floats(1e-12, 1)


@pytest.mark.parametrize(
    ("mu", "r", "iterations", "exponent"),
    [(40, 3, 1, 1), (2000, 6, 11, 2.5), (12, 3, 0, 3), (3, 3, 10, 3 / 364)],
)
def test_the_drift_bound_is_as_stated_even_above_one(mu, r, iterations, exponent):
    assert theory.drift_bound(mu, r, iterations) == pytest.approx(2 * math.exp(-exponent))


@given(st.integers(1, 10**6), st.integers(2, 1000), st.integers(0, 10**5), failures)
def test_the_safe_selection_size_is_the_smallest(n, r, iterations, failure):
    mu = theory.safe_selection_size(n, r, iterations, failure)
    assert n * r * theory.drift_bound(mu, r, iterations) <= failure
    assert n * r * theory.drift_bound(mu - 1, r, iterations) > failure
    assert abs(mu - (12 * iterations * r + 4 * r / 3) * math.log(2 * n * r / failure)) < 1.001


@given(st.integers(1, 10**6), st.integers(2, 1000), st.integers(1, 10**5), failures)
def test_safe_iterations_is_its_inverse(n, r, iterations, failure):
    mu = theory.safe_selection_size(n, r, iterations, failure)
    assert theory.safe_iterations(n, r, mu, failure) == iterations
    assert theory.safe_iterations(n, r, mu - 1, failure) == iterations - 1


def test_a_small_selection_size_is_safe_for_no_iteration():
    assert theory.safe_iterations(100, 8, 10, 0.01) == 0


@pytest.mark.parametrize(
    ("n", "r", "mu", "size", "lower", "upper"),
    [(32, 4, 32_939, 268_613, 3, 96), (100, 8, 357_214, 2_913_025, 42, 400)],
)
def test_the_runtime_theorems_at_their_smallest_sizes(n, r, mu, size, lower, upper):
    six, ten = theory.runtime_upper_bound(n, r), theory.runtime_lower_bound(n, r, size, mu)
    assert (six.selection_size, six.population_size) == (mu, size)
    assert (six.iterations, six.evaluations) == (upper, upper * size)
    assert (ten.iterations, ten.evaluations) == (lower, lower * size)
    assert ten.probability == pytest.approx(1 - 4 / n)


def test_theorem_6_takes_logarithms_to_base_2s():
    bound = theory.runtime_upper_bound(32, 8, s=2)
    assert bound.iterations == 64
    assert bound.selection_size == math.ceil(24 * 33 * 8 * math.log(32) * 2.5)
    assert bound.population_size == math.ceil(6 * math.e * bound.selection_size)


def test_theorem_6_has_both_terms_of_its_probability():
    assert theory.runtime_upper_bound(8, 2).probability == 1 - 2 / 8 - 2 / 64


def test_theorem_6_takes_larger_sizes():
    bound = theory.runtime_upper_bound(32, 4, 1e6, 40_000)
    assert (bound.selection_size, bound.evaluations) == (40_000, 96 * 10**6)
    assert theory.runtime_upper_bound(32, 4, selection_size=40_000).population_size == 326_194


def test_theorem_10_does_not_round_an_exact_power_up():
    # At r = 3 the base is 2. Here (1 + δ) λ/μ = 2**3, and n² λ = 2**29, whose float log is larger.
    bound = theory.runtime_lower_bound(64, 3, 2**17, 3 * 2**13)
    assert (bound.d, bound.xi, bound.iterations) == (3, 30, 11)


def test_theorem_10_promises_nothing_for_small_n():
    bound = theory.runtime_lower_bound(3, 2, 1000, 1000)
    assert (bound.iterations, bound.evaluations, bound.probability) == (0, 0, 0)


def test_the_theorems_umda_finds_the_optimum_when_an_independent_simulation_does():
    bound = theory.runtime_upper_bound(32, 4)
    umda = bound.umda(rng=1)
    assert (umda.population_size, umda.selection_size, umda.margin) == (268_613, 32_939, 1 / 32)
    result = umda.run(LeadingOnes(32, 4), iterations=28)
    assert result.fun == 32
    assert 17 <= (result.found_at - 1) // 268_613 <= 20
    assert umda.frequencies[:, 0].min() < 0.96
    umda.run(LeadingOnes(32, 4), iterations=29)
    assert umda.frequencies[:, 0] == pytest.approx(1 - 1 / 32)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.runtime_upper_bound(31, 8), r"Theorem 6 needs n >= 4r, which is 32"),
        (lambda: theory.runtime_upper_bound(32, 4, s=0.5), "Theorem 6 needs s >= 1"),
        (lambda: theory.runtime_upper_bound(32, 4, s=math.inf), "s is inf"),
        (lambda: theory.runtime_upper_bound(32, 4, 10**6, 32_938), r">= 24 .* is 32,939"),
        (lambda: theory.runtime_upper_bound(32, 4, 268_612), r">= 3 s e .* is 268,613"),
        (lambda: theory.runtime_lower_bound(32, 4, 10**6, 10_979), r">= 24 .* is 10,980"),
        (lambda: theory.runtime_lower_bound(32, 4, 10**6, 10**5, delta=0.01), r">= 6 \(1 \+"),
        (lambda: theory.runtime_lower_bound(32, 4, 10**6, 10**5, delta=1e-300), "too large"),
        (lambda: theory.runtime_lower_bound(32, 4, 10**6, 10**5, delta=1), "0 < delta < 1"),
        (lambda: theory.runtime_lower_bound(32, 4, 10**5, 10**6), "population_size >= selection"),
        (lambda: theory.drift_bound(100, 1, 5), "r must be an integer from 2"),
        (lambda: theory.drift_bound(0, 2, 5), "selection_size must be"),
        (lambda: theory.drift_bound(100, 2, -1), "iterations must be"),
        (lambda: theory.safe_selection_size(10, 2, 5, 0), r"failure must be .* \(0, 1\]"),
        (lambda: theory.safe_selection_size(10, 2, 2**61, 0.1), "no selection_size"),
        (lambda: theory.safe_iterations(10, 2, 100, math.nan), "failure must be"),
    ],
)
def test_an_error_names_the_condition(call, message):
    with pytest.raises(ValueError, match=message):
        call()
