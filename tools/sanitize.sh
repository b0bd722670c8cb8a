#!/bin/sh
# Runs the tests on a build with sanitisers, made outside the checkout. Needs GCC on Linux.
#   sh tools/sanitize.sh core      bounds checks, AddressSanitizer and UBSan; the core's tests
#   sh tools/sanitize.sh address   the same; most tests
#   sh tools/sanitize.sh thread    ThreadSanitizer; the threaded paths
#   sh tools/sanitize.sh avx512    AddressSanitizer on AVX-512, through libsimde-dev; the core
# Further arguments go to pytest. PYTHON has the test extra; by default it is tools/test.sh's.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-$PWD/.venv/bin/python}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

kind=${1:-}
case $kind in
core | address)
    export MVEDA_CHECKED=1 MVEDA_SANITIZE=address,undefined,float-cast-overflow
    runtime=libasan.so
    faults="index heap overflow"
    shift
    set -- -m "not unsanitized" "$@"
    if [ "$kind" = core ]; then
        for name in same_result reference ask_tell any_order auto_state own random ea front \
            pareto_search native capi stored_checkpoints compiled_runs run_traces \
            native_update group_draws groups candidates aims; do
            set -- "$@" tests/*/"test_$name.py"
        done
        set -- --numprocesses 2 --dist worksteal "$@" tests/engine
    fi
    # These are slow here, and reach no compiled code that the others do not.
    for name in manual theory evaluation/test_dask.py evaluation/test_killed_parent.py \
        experiments/test_plot.py integrations/test_optuna.py integrations/test_optuna_cases.py; do
        set -- --ignore "tests/$name" "$@"
    done
    ;;
avx512)
    # Without UBSan, since SIMDe adds words as signed numbers.
    export MVEDA_CHECKED=1 MVEDA_SANITIZE=address
    export CPPFLAGS="-DTARGET= -Wno-psabi" MVEDA_VECTOR_PATH=avx512
    runtime=libasan.so
    faults="index heap"
    shift
    # Emulated, the hundreds of millions of draws of these tests would take hours.
    set -- -k "not tiny_frequency" -m "not unsanitized" "$@"
    for name in same_result reference sample small_population problems ask_tell any_order streams \
        own random compiled_runs; do
        set -- "$@" tests/*/"test_$name.py"
    done
    ;;
thread)
    export MVEDA_SANITIZE=thread
    runtime=libtsan.so
    faults=race
    shift
    set -- tools/threaded_paths.py "$@"
    ;;
*)
    echo "usage: sh tools/sanitize.sh core|address|thread|avx512 [pytest arguments]" >&2
    exit 2
    ;;
esac

git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work"
cd "$work"
if [ "$kind" = avx512 ]; then
    # An emulator checks the kernels alone. This checks their callers, at the widest vectors.
    rm mveda/_engine/kernels/avx2.c
    cp tools/kernels/simde/* mveda/_engine/kernels
fi
cp tools/faults.pyx mveda/_faults.pyx
"$python" setup.py --quiet build_ext --inplace >build.log 2>&1 || { cat build.log; exit 1; }

# Reports go to files, so that those of child processes count too. Python frees little at exit.
export ASAN_OPTIONS="log_path=$work/report:detect_leaks=0:allocator_may_return_null=1"
export UBSAN_OPTIONS="print_stacktrace=1" TSAN_OPTIONS="log_path=$work/report"
export PYTHONMALLOC=malloc OPENBLAS_NUM_THREADS=1

sanitized() {
    # GCC 12's runtimes crash at random where addresses are randomised over more than 28 bits.
    if setarch -R true 2>/dev/null; then fixed="setarch -R"; else fixed=; fi
    # The runtime must come first, and finds C++ exceptions only if their library is there too.
    $fixed env LD_PRELOAD="$(gcc -print-file-name=$runtime) libstdc++.so.6" "$python" "$@"
}

for fault in $faults; do
    sanitized -c "from mveda import _faults; _faults.$fault()" >fault.log 2>&1 || true
    cat report.* >>fault.log 2>/dev/null && rm report.*
    grep -m 1 -E "IndexError|heap-buffer-overflow|signed integer overflow|data race" fault.log |
        sed "s/^/The planted $fault fault was found: /" | grep . || { cat fault.log; exit 1; }
done

status=0
sanitized -m pytest -q --capture=sys "$@" || status=$?
if grep -l -E "(ERROR|WARNING): [A-Za-z]*Sanitizer: " report.* 2>/dev/null; then
    cat report.*
    status=1
fi
exit $status
