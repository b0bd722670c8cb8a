"""Checkpoints and pickles of every format version open whole.

scripts/make_samples.py says what the samples are. JSON files beside them hold what they must give.
"""

import io
import json
import pickle
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import (
    assert_same_evaluations,
    assert_same_result,
    every_method,
    make,
    rugged,
    stored_pickle,
)

import mveda
from mveda._checkpoint.contents import Checkpoint
from mveda._checkpoint.file import VERSION

samples = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "scripts/make_samples.py"))
DATA, cost = samples.DATA, samples.cost
VERSIONS = range(1, VERSION + 1)
OPTIMIZERS = ["umda", "pbil", "cga", "auto", "noisy"]


def expectations(kind, version):
    return json.loads((DATA / f"{kind}-{version}.json").read_text("utf-8"))


def assert_says(result, expected):
    for field in "x", "fun", "nfev", "nit", "found_at", "history":
        np.testing.assert_equal(getattr(result, field), expected[field], err_msg=field)


@pytest.mark.parametrize(
    ("version", "name"), [(k, name) for k in VERSIONS for name in expectations("checkpoint", k)]
)
def test_a_checkpoint_opens_whole_and_goes_on(version, name, tmp_path):
    expected = expectations("checkpoint", version)[name]
    path = shutil.copyfile(DATA / f"checkpoint-{version}-{name}.mveda", tmp_path / "run")
    optimizer = samples.load(name, path)
    result = optimizer.result
    assert_says(result, expected)
    np.testing.assert_array_equal(result.frequencies[:, :8], expected["frequencies"])
    assert optimizer.pending == expected.get("pending", [])
    if version > 1:
        table = result.evaluations
        assert table["μ"].tolist() == expected["μ"]
        assert table["error"] == ["KeyError: 'nine'" if μ % 10 == 9 else None for μ in table["μ"]]
    if name == "own":
        assert (optimizer.rate, optimizer.steps, optimizer.last.dtype) == (0.5, 3, np.int16)

    calls = []
    options = {"assume_unchanged": version == VERSION and name == "noisy"}
    later = samples.run(name, lambda x: calls.append(x) or cost(x), 300, path, **options)
    assert len(calls) == 300 - expected["nfev"] + ("evaluated again" in later.message)
    assert later.fun == cost(later.x)
    np.testing.assert_array_equal(later.history[: len(result.history)], result.history)
    assert_same_result(samples.load(name, path).result, later)


@pytest.mark.parametrize("version", VERSIONS[1:])
@pytest.mark.parametrize(("phase", "name"), [*enumerate(["learn", "walk", "race", "mix", "think"])])
def test_every_phase_opens_with_every_kind_of_variable(version, phase, name):
    expected = expectations("phase", version)[name]
    optimizer = mveda.load(DATA / f"phase-{version}-{name}.mveda", samples.MIXED)
    with open(DATA / f"phase-{version}-{name}.mveda", "rb") as file:
        stored, search = Checkpoint.read(file).search, optimizer._strategy.state()
    assert stored.get("version") != search["version"] or search["plan"]["stage"] == phase
    assert_says(optimizer.result, expected)
    assert optimizer.pending == expected["pending"]
    later = optimizer.run(
        samples.mixed_cost, budget=expected["nfev"] + 50, assume_unchanged=version == VERSION
    )
    assert later.nfev == expected["nfev"] + 50
    assert later.fun == pytest.approx(samples.mixed_cost(later.x))


def test_the_record_of_a_version_1_run_has_its_best_and_what_came_later():
    optimizer = samples.load("umda", DATA / "checkpoint-1-umda.mveda")
    old = optimizer.result
    with pytest.warns(UserWarning, match="holds 2 of the"):
        table = optimizer.run(lambda point: 1000, budget=old.nfev + 1).evaluations
    assert table["number"].tolist() == [old.found_at, old.nfev + 1]
    assert table["value"].tolist() == [old.fun, 1000]


@pytest.fixture(params=[(k, protocol) for k in VERSIONS for protocol in (2, 5)], ids=str)
def pickled(request):
    version, protocol = request.param
    things = pickle.loads(
        stored_pickle(f"pickle-{version}-protocol-{protocol}.pickle").read_bytes()
    )
    return things, expectations("pickle", version)


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_a_pickled_optimiser_opens_whole_and_goes_on(pickled, name):
    things, expected = pickled
    optimizer, new = things[name], samples.optimizers()[name]
    assert (type(optimizer), repr(optimizer), optimizer.margin) == (
        type(new),
        repr(new),
        new.margin,
    )
    assert getattr(optimizer, "budget", None) == getattr(new, "budget", None)
    assert_says(optimizer.result, expected[name])
    assert json.loads(json.dumps(optimizer.result.favoured(2))) == expected[name]["favoured"]
    twin = pickle.loads(pickle.dumps(optimizer))
    # The digest of a sample is of the Python that wrote it.
    options = {"constraints": samples.excess, "assume_unchanged": name == "noisy"}
    later, again = (o.run(cost, budget=200, **options) for o in (optimizer, twin))
    assert (later.nfev, later.fun) == (200, cost(later.x))
    assert_same_result(later, again)
    assert optimizer.ask().dtype == new.ask().dtype


def test_the_other_pickled_objects_open_whole(pickled):
    things, expected = pickled
    for result in things["result"], things["interrupted"].result:
        assert_says(result, expected["pbil"])
        assert json.loads(json.dumps(result.favoured(2))) == expected["pbil"]["favoured"]
        assert result.frequencies.shape == (4, 300)
        assert "evaluations: <table of" in repr(result)
    assert repr(things["error"]) == repr(mveda.CheckpointError("it is damaged"))
    assert repr(things["space"]) == repr(mveda.Space(samples.SPACE))
    assert [problem([0, 1, 0]) for problem in things["problems"]] == [2, 1, 0, 1]
    assert things["new"].run(sum, budget=50).fun == 0
    named = [mveda.Optimizer, mveda.NativeObjective, mveda.load, mveda.minimize, mveda.info]
    assert things["names"] + things["steps"] == [*named, mveda.sample, mveda.select, mveda.restrict]


def test_an_old_pickle_opens_before_mveda_is_imported(run_python):
    path = stored_pickle("pickle-1-protocol-5.pickle")
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['umda'].result.nfev)"
    assert run_python("-c", code, path).strip() == "101"


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("mveda._"), (module, name)
        return super().find_class(module, name)


@every_method
@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_new_pickle_names_nothing_private(method, protocol):
    optimizer = make(method)
    result = optimizer.run(lambda x: rugged(x) if x[0] else {}[0], budget=40, catch=KeyError)
    optimizer.ask(3)
    things = optimizer, result, mveda.Interrupted(result), mveda.CheckpointError(), mveda.load
    twin, copied, *_ = PublicOnly(io.BytesIO(pickle.dumps(things, protocol))).load()
    assert type(twin) is type(optimizer)
    np.testing.assert_array_equal(twin.pending, optimizer.pending)
    for other in twin.result, copied:
        assert_same_result(other, result)
        assert_same_evaluations(other, result)


class Labelled(mveda.UMDA):
    def __init__(self, label):
        super().__init__([3, 3], 4, 2)
        self.label = label


def test_a_subclass_pickles_with_its_own_constructor_and_attributes():
    twin = pickle.loads(pickle.dumps(Labelled("mine")))
    assert (type(twin), twin.label, twin.population_size) == (Labelled, "mine", 4)


def test_a_pickle_of_a_newer_release_is_refused():
    optimizer = make("umda")
    newer = pickle.dumps(optimizer).replace(b"MVEDA\r\n%c" % VERSION, b"MVEDA\r\n\x63")
    with pytest.raises(mveda.CheckpointError, match="upgrade mveda"):
        pickle.loads(newer)
    with pytest.raises(mveda.CheckpointError, match="upgrade mveda"):
        mveda.Result().__setstate__({**optimizer.result.__getstate__(), "version": VERSION + 1})


@pytest.mark.parametrize("version", VERSIONS[3:])
def test_a_stored_campaign_knows_the_rows_of_its_sheet(version, tmp_path):
    optimizer = mveda.load(DATA / f"campaign-{version}.mveda", samples.SPACE)
    (tmp_path / "copy.csv").write_text(samples.SHEET + "water,3,1,,8,A3", "utf-8")
    optimizer.observe(tmp_path / "copy.csv", "cost")
    assert optimizer.result.evaluations["well"] == ["A1", "A2", "A3"]


@pytest.mark.parametrize("version", VERSIONS[2:])
@pytest.mark.parametrize(("effort", "nfev"), [("auto", 45), ("low", 150)])
def test_stored_outputs_open_whole_and_their_search_goes_on(version, effort, nfev):
    optimizer = mveda.load(DATA / f"front-{version}-{effort}.mveda", samples.MIXED)
    pickled = pickle.loads(stored_pickle(f"front-{version}.pickle").read_bytes())[effort]
    assert len(optimizer.pending) == 3
    for result in optimizer.result, pickled:
        table = result.evaluations
        assert (result.nfev, table["status"][0]) == (nfev, "failed")
        assert table["note"] == ["é" * k if k % 2 else None for k in table["stages"]]
        np.testing.assert_array_equal(table["stages_"], table["stages"])
        np.testing.assert_array_equal(
            table["size_"][1:], np.where(table["count"], table["count"], np.nan)[1:]
        )
        np.testing.assert_array_equal(table["violation"] > 0, np.isin(table["stages"], [0, 6]))
    assert optimizer.result.front["number"].tolist() == pickled.front["number"].tolist() != []
    assert optimizer.run(samples.outputs, budget=nfev + 30).nfev == nfev + 30
