/* Which kernels this processor and operating system can run. */
#include "kernels.h"

#ifdef MVEDA_X86_64
enum { EAX, EBX, ECX, EDX };

#if defined(__GNUC__) || defined(__clang__)
#include <cpuid.h>
static uint32_t cpuid(int leaf, int which) {
    uint32_t registers[4];
    __cpuid_count(leaf, 0, registers[EAX], registers[EBX], registers[ECX], registers[EDX]);
    return registers[which];
}
static uint32_t saved_registers(void) {
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#else
#include <immintrin.h>
static uint32_t cpuid(int leaf, int which) {
    int registers[4];
    __cpuidex(registers, leaf, 0);
    return (uint32_t)registers[which];
}
static uint32_t saved_registers(void) { return (uint32_t)_xgetbv(0); }
#endif

static int has_all(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

/* Instructions are usable only if the system also saves their registers when it switches tasks. */
static int supports(uint32_t instructions, uint32_t registers) {
    const uint32_t popcnt = 1u << 23, osxsave = 1u << 27, avx = 1u << 28;
    return cpuid(0, EAX) >= 7 && has_all(cpuid(1, ECX), popcnt | osxsave | avx) &&
           has_all(cpuid(7, EBX), instructions) && has_all(saved_registers(), registers);
}
#endif

const Kernels *usable_kernels(int rank) {
#if defined(MVEDA_X86_64)
    const uint32_t avx2 = 1u << 5, avx512f = 1u << 16, avx512bw = 1u << 30;
    const uint32_t ymm = 0x06, zmm = 0xe6;
    if (supports(avx2 | avx512f | avx512bw, zmm) && rank-- == 0) return &avx512_kernels;
    if (supports(avx2, ymm) && rank-- == 0) return &avx2_kernels;
#elif defined(MVEDA_ARM64)
    if (rank-- == 0) return &neon_kernels;
#endif
    return rank == 0 ? &portable_kernels : NULL;
}
