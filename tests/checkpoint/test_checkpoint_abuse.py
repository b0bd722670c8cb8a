"""Checkpoints under random damage and random kills, each in an interpreter of its own."""

import json
import os
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts"
pytestmark = pytest.mark.campaign


def test_a_damaged_checkpoint_is_refused_or_runs(run_python):
    outcomes = json.loads(run_python(SCRIPTS / "fuzz_checkpoints.py", 3000))
    assert min(outcomes["refused"], outcomes["ran"]) > 100


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.unsanitized
def test_200_kills_at_random_moments(run_python):
    distinct_moments = int(run_python(SCRIPTS / "kill_runs.py", 200))
    assert distinct_moments > 1
