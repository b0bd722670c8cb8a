#!/bin/sh
# Builds the package with mingw-w64, and tests workers, locks and files on Windows' CPython under
# Wine. Needs micromamba, and Debian's gcc-mingw-w64-x86-64, wine and wine64. Arguments replace the
# list of tests.
# shellcheck disable=SC2086
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
export WINEPREFIX="$work/wine" WINEDEBUG=-all
# Wine's own C library sets no errno when a lock is refused. conda-forge brings Microsoft's.
export WINEDLLOVERRIDES=ucrtbase=n,b
trap 'wineserver --kill || true; rm -rf "$work"' EXIT
unset PYTHONPATH
mkdir "$work/source"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/source"
cd "$work/source"

windows=$work/python
micromamba create --yes --quiet --prefix "$windows" --platform win-64 -c conda-forge python=3.11
python3 -m venv "$work/venv"
PATH="$work/venv/bin:$PATH"
pip install --quiet "pip>=25.1" "setuptools>=77" "Cython>=3.1,!=3.3.0"
pip install --quiet --target "$windows/Lib/site-packages" --only-binary :all: --platform win_amd64 \
    --python-version 3.11 --group basic-test numpy==1.26.4 "scipy<1.14" colorama

# Any command of setup.py first translates the Cython.
python setup.py egg_info >build.log 2>&1 || { cat build.log; exit 1; }
kernels=mveda/_engine/kernels
for module in $(find mveda -name '*.pyx' | sed 's/\.pyx$//') mveda/_engine/_mveda_shared; do
    sources=build/cython/$module.c
    [ "$module" != $kernels/bindings ] || sources="$sources $kernels/*.c"
    x86_64-w64-mingw32-gcc -O1 -w -ffp-contract=off -shared -static-libgcc -DMS_WIN64 \
        -DPy_LIMITED_API=0x030B0000 -I$kernels -I"$windows/include" $sources \
        "$windows/python3.dll" -o "$module.pyd"
done

[ $# -gt 0 ] || set -- tests/evaluation/test_failures.py tests/evaluation/test_killed_parent.py \
    tests/checkpoint/test_files.py tests/checkpoint/test_stored_checkpoints.py \
    tests/methods/test_same_result.py
wine "$windows/python.exe" -m pytest -q "$@" </dev/null
