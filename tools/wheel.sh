#!/bin/sh
# On Linux: builds the sdist and a wheel from it into dist/, audits both, and gives the
# installed wheel a short test. tools/test_wheel.sh runs all tests on it.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python3 -m venv "$work/tools"
"$work/tools/bin/pip" install --quiet --upgrade pip
"$work/tools/bin/pip" install --quiet --group release
(
    PATH="$work/tools/bin:$PATH"
    # Without --sdist or --wheel, `build` makes the wheel from the sdist. It would also pack the
    # files that an earlier build listed.
    rm -rf dist mveda.egg-info/SOURCES.txt
    python -m build --outdir "$work/built" >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }
    auditwheel repair --wheel-dir dist "$work"/built/mveda-*-cp311-abi3-*.whl
    cp "$work"/built/*.tar.gz dist
    abi3audit --strict --summary dist/*.whl
    twine check --strict dist/*
)

python3 -m venv "$work/venv"
"$work/venv/bin/pip" install --quiet dist/*.whl
cp -r examples tests "$work"
cd "$work"
unset PYTHONPATH
venv/bin/python examples/plates.py
venv/bin/pip install --quiet pytest hypothesis scipy openpyxl psutil
venv/bin/mveda --version
venv/bin/python -m pytest -q tests/methods/test_same_result.py \
    tests/checkpoint/test_stored_checkpoints.py tests/commands
