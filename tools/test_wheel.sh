#!/bin/sh
# Tests the wheel in dist/, in a new environment outside the checkout, with the sdist's tests.
# Usage: sh tools/test_wheel.sh PYTHON [REQUIREMENT...], as in `python3.11 numpy==1.26.0`.
set -eu
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH

"$1" -m venv "$work/venv"
shift
PATH="$work/venv/bin:$PATH"
pip install --quiet --upgrade pip
pip install --quiet --group basic-test dist/*.whl "$@"
pip uninstall --quiet --yes Cython

mkdir "$work/tests"
cd "$work/tests"
tar -xzf "$root"/dist/*.tar.gz --strip-components 1
rm -r mveda mveda.egg-info
python -c 'import mveda; print(mveda.__file__, mveda.info())'
# The campaigns try nothing that depends on how mveda was installed.
python -m pytest -q --numprocesses auto --dist worksteal -m "not campaign"

# Only a package that cimports mveda needs Cython.
pip install --quiet "Cython!=3.3.0" setuptools
python -m pytest -q tests/integrations/test_embedding_example.py
