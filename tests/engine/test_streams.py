"""A checkpoint names the points of a large open generation only by their place in a random stream.

The samples were saved within the first generation, under earlier stream versions. The digests are
of the model that the same code had at the end of that generation.
"""

import hashlib
from pathlib import Path

import pytest

import mveda

DATA = Path(__file__).parents[1] / "data"
SAMPLES = {
    "small": ([2, 3] * 1050, "6aecfe74fb3e4fe1"),
    "binary": ([2] * 1000, "81d45f991b83b780"),
}


@pytest.mark.parametrize("is_saved_again", [False, True])
@pytest.mark.parametrize("name", SAMPLES)
def test_an_open_generation_keeps_the_points_of_its_stream_version(name, is_saved_again, tmp_path):
    sizes, digest = SAMPLES[name]
    umda = mveda.load(DATA / f"open-generation-1-{name}.mveda", sizes)
    if is_saved_again:
        umda.save(tmp_path / "again")
        umda = mveda.load(tmp_path / "again", sizes)
    model = umda.run(lambda X: X.sum(axis=1), vectorized=True, iterations=1).frequencies
    assert hashlib.sha256(model.astype("<f8").tobytes()).hexdigest()[:16] == digest


def test_an_open_generation_of_version_2_keeps_its_points_although_rows_suit_it():
    umda = mveda.load(DATA / "open-generation-2-small.mveda", [3] * 64)
    result = umda.run(lambda X: X.sum(axis=1), vectorized=True, iterations=1)
    assert (
        hashlib.sha256(result.frequencies.astype("<f8").tobytes()).hexdigest()[:16]
        == "4f3922f2652e8101"
    )
    assert umda.run(sum, iterations=3).nfev == 60
