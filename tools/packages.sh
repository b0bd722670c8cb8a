#!/bin/sh
# Installs the named packages of Debian or Ubuntu, unless they are all there.
set -eu
dpkg --status "$@" >/dev/null 2>&1 && exit
if [ "$(id -u)" = 0 ]; then sudo=; else sudo=sudo; fi
apt="$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3"
$apt update
$apt install --no-install-recommends "$@" >/dev/null
