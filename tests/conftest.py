import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import mveda
from mveda._engine.kernels import bindings as kernels

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and Python then sets no handler for it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def child_environment():
    """An environment in which a new interpreter imports the mveda under test."""
    folders = [str(Path(mveda.__file__).parent.parent), os.environ.get("PYTHONPATH")]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, folders)), "MPLBACKEND": "Agg"}


@pytest.fixture
def run_python(tmp_path, child_environment):
    """Run a new interpreter in the test's folder, and return what it printed."""

    def run(*arguments, **variables):
        process = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env={**child_environment, "PYTHONUTF8": "1", **variables},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert process.returncode == 0, process.stdout + process.stderr
        return process.stdout

    return run


@pytest.fixture(params=kernels.vector_paths())
def vector_path(request):
    """Run a test on each path that this processor has."""
    usual = kernels.vector_path()
    kernels.use_vector_path(request.param)
    yield
    kernels.use_vector_path(usual)


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client
