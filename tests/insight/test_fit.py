"""`plot.fit`: held-out predictions against measurements."""

import re

import numpy as np
import pytest

import mveda

figures = pytest.importorskip("matplotlib.figure")


def fit_of(points, values, output=None):
    optimizer = mveda.AutoEDA({"a": mveda.Real(0, 1), "b": mveda.Real(0, 1)}, direction="maximize")
    optimizer.observe(points, values)
    ax = mveda.plot.fit(optimizer.result, output, ax=figures.Figure().add_subplot())
    ax.figure.draw_without_rendering()
    return ax


@pytest.fixture
def points():
    return dict(zip("ab", np.random.default_rng(1).random((2, 40)).round(3), strict=True))


def test_each_result_is_drawn_against_its_prediction(points):
    cost = 50 + 10 * points["a"] - 4 * points["b"]
    ax = fit_of(points | {"cost": cost}, np.append(np.nan, np.ones(39)), "cost")
    measured, predicted = ax.collections[0].get_offsets().T
    assert measured.tolist() == cost[1:].tolist()  # but for the one that failed
    assert abs(predicted - measured).max() < 0.5
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("measured cost", "predicted cost")
    assert re.fullmatch(r"R² = 1.00; \d+ of 39 in their 90% intervals", ax.get_title())


def test_neither_a_result_nor_its_replicate_helps_to_predict_it(points):
    noise = np.random.default_rng(2).normal(size=40)
    with pytest.warns(UserWarning, match="no better than their mean"):
        ax = fit_of({name: np.tile(own, 2) for name, own in points.items()}, np.tile(noise, 2))
    measured, predicted = ax.collections[0].get_offsets().T
    assert len(measured) == 80
    assert np.corrcoef(measured, predicted)[0, 1] < 0.3
    assert "do not support" in ax.texts[0].get_text()


def test_skewed_results_get_logarithmic_axes(points):
    ax = fit_of(points, 10 ** (6 * points["a"]))
    assert ax.get_xscale() == ax.get_yscale() == "log"


@pytest.mark.parametrize("values", [[], [1], [1, 2], [3, 3, 3]])
def test_too_few_results_get_a_note(points, values):
    with pytest.warns(UserWarning, match="too few results"):
        ax = fit_of({name: own[: len(values)] for name, own in points.items()}, values)
    assert [text.get_text() for text in ax.texts] == ["too few different results"]
