#!/bin/sh
# On Linux: builds the sdist and a wheel from it into dist/, audits both, and tests the wheel
# with the lowest declared version of each dependency.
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
# tools/test.sh has the newest version of each dependency, so the wheel gets the lowest.
# shellcheck disable=SC2046
sh tools/test_wheel.sh python3 "$(echo dist/*.whl)[test]" $(python3 tools/lowest_versions.py)
