#!/bin/sh
# Checks the kernels, and the choice among them, on emulated processors. Each path must give what
# the portable one gives on this machine. Needs x86-64 Linux with Debian's gcc-aarch64-linux-gnu,
# libc6-dev-arm64-cross, qemu-user, bochs, bochs-term, bochsbios and vgabios.
# shellcheck disable=SC2086
set -eu
cd "$(dirname "$0")/.."
kernels=mveda/_engine/kernels
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
flags="-O3 -ffp-contract=off -Wall -Wextra -Werror -I$kernels tools/kernels/check.c"

gcc $flags $kernels/*.c -pthread -o "$work/x86"
"$work/x86" >"$work/native" || { cat "$work/native"; exit 1; }
echo "this machine: $(cat "$work/native")"
digest=$(sed 's/.* //' "$work/native")

# expect MACHINE PATHS COMMAND...
expect() {
    machine=$1 expected="ran $2 to $digest"
    shift 2
    output=$("$@" 2>"$work/errors") || true
    echo "$machine: $output"
    [ "$output" = "$expected" ] || { cat "$work/errors"; echo "expected: $expected"; exit 1; }
}

aarch64-linux-gnu-gcc $flags $kernels/*.c -static -pthread -o "$work/arm"
expect "aarch64" "neon portable" qemu-aarch64 "$work/arm"

expect "x86-64 with SSE2" "portable" qemu-x86_64 -cpu qemu64 "$work/x86"
expect "x86-64 with AVX" "portable" qemu-x86_64 -cpu SandyBridge "$work/x86"
expect "x86-64 with AVX2" "avx2 portable" qemu-x86_64 -cpu Haswell "$work/x86"
expect "the same, with XSAVE off" "portable" qemu-x86_64 -cpu Haswell,-xsave "$work/x86"

# QEMU has no AVX-512. Bochs does, but emulates a whole computer. $1 is the value for XCR0.
bochs_with() {
    gcc $flags -DSAVED_REGISTERS="$1" tools/kernels/boot.S $kernels/dispatch.c \
        $kernels/portable.c $kernels/avx2.c $kernels/avx512.c \
        -fno-hosted -fbuiltin -D__NO_INLINE__ -fno-stack-protector -U_FORTIFY_SOURCE -nostdlib \
        -static -fno-pie -Wl,-e,main,--build-id=none,-Ttext=0x200000,--section-start=.boot=0x7c00 \
        -o "$work/bare"
    objcopy -O binary -j .boot "$work/bare" "$work/floppy"
    objcopy -O binary -R .boot "$work/bare" "$work/program"
    truncate -s 1440k "$work/floppy"
    echo continue >"$work/commands"
    TERM=vt100 timeout 600 bochs -q -f /dev/null -rc "$work/commands" "log: $work/log" \
        "cpu: model=corei7_skylake_x, reset_on_triple_fault=0" "display_library: term" \
        "floppya: 1_44=$work/floppy, status=inserted" "boot: floppy" "port_e9_hack: enabled=1" \
        "optramimage1: file=$work/program, address=0x200000" "speaker: enabled=0" \
        "sound: driver=dummy" </dev/null >"$work/screen" || true
    cat "$work/screen" >&2
    grep -a -o "ran .*" "$work/screen"
}
expect "x86-64 with AVX-512" "avx512 avx2 portable" bochs_with 0xe7
expect "the same, with its registers off" "avx2 portable" bochs_with 0x07
