/* Stands in for the compiler's header, so that avx512.c runs as plain C through SIMDe. */
#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

/* What SIMDe 0.7.4 lacks. */
#define __mmask64 simde__mmask64

#define _mm_popcnt_u64(word) __builtin_popcountll(word)

#ifndef _mm512_reduce_add_epi64
static inline int64_t _mm512_reduce_add_epi64(__m512i x) {
    int64_t words[8], sum = 0;
    _mm512_storeu_si512(words, x);
    for (int k = 0; k < 8; k++) sum += words[k];
    return sum;
}
#endif

#ifndef _mm512_cmpgt_epi16_mask
#define _mm512_cmpgt_epi16_mask(x, y) ((simde__mmask32)~_mm512_cmpge_epi16_mask(y, x))
#endif

#ifndef _mm512_cvtepu8_epi16
#define _mm512_cvtepu8_epi16(x) _mm512_and_si512(_mm512_cvtepi8_epi16(x), _mm512_set1_epi16(255))
#endif
