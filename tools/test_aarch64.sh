#!/bin/sh
# Cross-compiles the package, and runs the tests of its exact results on an emulated aarch64.
# Needs Debian 12 with gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user, and Python 3.11.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH
chmod a+rx "$work" # apt downloads as a user of its own
mkdir -p "$work/source" "$work/lists/partial" "$work/archives/partial"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/source"
cd "$work/source"

# Debian's Python for arm64, unpacked beside the sources. The system's packages stay as they are.
apt_for_arm() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::Cache="$work" \
        -o Dir::State::Lists="$work/lists" -o Dir::State::status="$work/status" "$@"
}
touch "$work/status"
apt_for_arm update
apt_for_arm install --download-only --no-install-recommends python3.11 libstdc++6
for package in "$work"/archives/*.deb; do dpkg-deb --extract "$package" "$work/root"; done

python3 -m venv "$work/venv"
PATH="$work/venv/bin:$PATH"
pip install --quiet "pip>=25.1" "setuptools>=77" "Cython>=3.1,!=3.3.0"
pip install --quiet --target "$work/packages" --only-binary :all: --python-version 3.11 \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 --group basic-test numpy
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    python setup.py build_ext --inplace >build.log 2>&1 || { cat build.log; exit 1; }

emulated() {
    PYTHONPATH="$work/packages" qemu-aarch64 -cpu cortex-a72 -L "$work/root" \
        "$work/root/usr/bin/python3.11" "$@"
}
emulated -c 'import mveda; print(mveda.info())'
# Without binfmt_misc, a test cannot start another interpreter.
emulated -m pytest -q -k "known or test_reference or test_restrict or every_kind"
