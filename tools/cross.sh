#!/bin/sh
# Compiles all the C, Cython's too, for Windows, macOS and musl, and runs the kernels and threads
# under Wine. Needs Debian's gcc-mingw-w64-x86-64, wine and wine64. The headers are this Python's,
# with a pyconfig.h that suits each target.
# shellcheck disable=SC2086
set -eu
cd "$(dirname "$0")/.."
kernels=$PWD/mveda/_engine/kernels
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python3 -m venv "$work/venv"
PATH="$work/venv/bin:$PATH"
pip install --quiet "setuptools>=77" "Cython>=3.1" ziglang
mkdir "$work/source"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/source"
# Any command of setup.py first translates the Cython.
(cd "$work/source" && python setup.py egg_info >"$work/log" 2>&1) || { cat "$work/log"; exit 1; }

cp -r "$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')" "$work/include"
cp tools/pyconfig.h "$work/include"
modules=$(find "$work/source/build/cython" -name '*.c' | sort)

# Without variable-length arrays and GNU extensions, which MSVC lacks.
strict="-std=c11 -D_POSIX_C_SOURCE=200809L -pedantic -Wall -Wextra -Wvla -Werror"
compile_with() {
    "$@" -O2 $strict -I"$kernels" tools/kernels/check.c "$kernels"/*.c -o "$work/check.exe"
    for module in $modules; do
        "$@" -O0 -DPy_LIMITED_API=0x030B0000 -I"$kernels" -I"$work/include" -c "$module" \
            -Werror=implicit-function-declaration -Werror=incompatible-pointer-types \
            -Werror=int-conversion -Werror=vla -o "$work/module.o"
    done
    echo "compiled the kernels and $(echo "$modules" | wc -l) modules: $*"
}

compile_with x86_64-w64-mingw32-gcc
gcc -O2 -I"$kernels" tools/kernels/check.c "$kernels"/*.c -pthread -o "$work/native"
export WINEPREFIX="$work/wine" WINEDEBUG=-all
output=$(wine "$work/check.exe" 2>"$work/log" | tr -d '\r')
wineserver --wait
echo "under Wine: $output"
[ "$output" = "$("$work/native")" ] || { cat "$work/log"; "$work/native"; exit 1; }

for target in x86_64-macos aarch64-macos x86_64-linux-musl aarch64-linux-musl; do
    compile_with python -m ziglang cc -target $target
done
