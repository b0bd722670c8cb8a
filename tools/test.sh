#!/bin/sh
# Installs mveda and all that its tests need in .venv, and runs them on every core. Arguments go to
# pytest. The long campaigns of kills and fuzzing are left out, unless `-m` selects otherwise.
set -eu
cd "$(dirname "$0")/.."
python3 -m venv .venv
# An isolated build installs Cython anew, and its files' new dates would outdate every module.
.venv/bin/python -m pip install --quiet "setuptools>=77" "Cython>=3.1,!=3.3.0"
.venv/bin/python -m pip install --quiet --no-build-isolation --editable ".[test]"
.venv/bin/python -m pytest --numprocesses auto --dist worksteal -m "not campaign" "$@"
