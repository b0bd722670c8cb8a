#!/bin/sh
# The long checks to run before a release, on Debian or Ubuntu for x86-64. .ci/run has the rest.
set -eux
cd "$(dirname "$0")/.."
sh tools/packages.sh gcc libc6-dev libsimde-dev gcc-aarch64-linux-gnu libc6-dev-arm64-cross \
    qemu-user bochs bochs-term bochsbios vgabios

sh tools/test.sh -q -m campaign
sh tools/emulate.sh
for kind in address thread avx512; do
    sh tools/sanitize.sh $kind
done
sh tools/wheel.sh
# tools/test.sh has the newest version of each dependency, so the wheel gets the lowest.
# shellcheck disable=SC2046
sh tools/test_wheel.sh python3 "$(echo dist/*.whl)[test]" $(python3 tools/lowest_versions.py)
