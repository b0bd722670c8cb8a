/* The operations of vector_kernels.h in AVX-512 F and BW. */
#include "kernels.h"

#ifdef MVEDA_X86_64
#include <immintrin.h>

#define WIDTH 64
#ifndef TARGET /* empty where the intrinsics are emulated */
#define TARGET USING("avx512f,avx512bw,popcnt")
#endif
#define OP TARGET static ALWAYS_INLINE

typedef __m512i Bytes, Shorts, Words;
typedef __mmask64 Mask;

OP Bytes load_bytes(const uint8_t *from) { return _mm512_loadu_si512(from); }
OP void store_bytes(uint8_t *to, Bytes x) { _mm512_storeu_si512(to, x); }
OP Bytes splat_byte(int byte) { return _mm512_set1_epi8((char)byte); }
OP Bytes and_bytes(Bytes x, Bytes y) { return _mm512_and_si512(x, y); }
OP Bytes add_bytes(Bytes x, Bytes y) { return _mm512_add_epi8(x, y); }
OP Bytes subtract_saturated(Bytes x, Bytes y) { return _mm512_subs_epi8(x, y); }
OP uint32_t sum_both(Bytes x, Bytes y) {
    __m512i zero = _mm512_setzero_si512(), upper = _mm512_slli_epi64(_mm512_sad_epu8(y, zero), 16);
    return (uint32_t)_mm512_reduce_add_epi64(_mm512_add_epi64(_mm512_sad_epu8(x, zero), upper));
}
OP Bytes pick(const uint8_t *table, Bytes index) {
    __m128i page = _mm_loadu_si128((const __m128i *)table);
    return _mm512_shuffle_epi8(_mm512_broadcast_i32x4(page), index);
}
OP Bytes zip_low(Bytes x, Bytes y) { return _mm512_unpacklo_epi8(x, y); }
OP Bytes zip_high(Bytes x, Bytes y) { return _mm512_unpackhi_epi8(x, y); }
OP void store_parts(uint8_t *to, ptrdiff_t stride, Bytes x) {
    _mm_storeu_si128((__m128i *)to, _mm512_castsi512_si128(x));
    _mm_storeu_si128((__m128i *)(to + stride), _mm512_extracti32x4_epi32(x, 1));
    _mm_storeu_si128((__m128i *)(to + 2 * stride), _mm512_extracti32x4_epi32(x, 2));
    _mm_storeu_si128((__m128i *)(to + 3 * stride), _mm512_extracti32x4_epi32(x, 3));
}

OP Mask equal(Bytes x, Bytes y) { return _mm512_cmpeq_epi8_mask(x, y); }
OP Mask less(Bytes x, Bytes y) { return _mm512_cmpgt_epi8_mask(y, x); }
OP Mask both(Mask x, Mask y) { return x & y; }
OP uint64_t mask_bits(Mask mask) { return mask; }
OP Bytes choose(Mask mask, Bytes yes, Bytes no) { return _mm512_mask_blend_epi8(mask, no, yes); }
OP Bytes tally(Bytes counts, Mask mask) {
    return _mm512_mask_add_epi8(counts, mask, counts, splat_byte(1));
}
OP Bytes add_where(Mask mask, Bytes x, Bytes y) { return _mm512_mask_add_epi8(x, mask, x, y); }

OP Shorts load_shorts(const int16_t *from) { return _mm512_loadu_si512(from); }
OP void store_shorts(int16_t *to, Shorts x) { _mm512_storeu_si512(to, x); }
OP Shorts splat_short(int16_t number) { return _mm512_set1_epi16(number); }
OP Shorts add_shorts(Shorts x, Shorts y) { return _mm512_add_epi16(x, y); }
OP Shorts subtract_shorts(Shorts x, Shorts y) { return _mm512_sub_epi16(x, y); }
OP Shorts halve(Shorts x) { return _mm512_srai_epi16(x, 1); }
OP Shorts multiply_low(Shorts x, Shorts y) { return _mm512_mullo_epi16(x, y); }
OP Shorts multiply_high(Shorts x, Shorts y) { return _mm512_mulhi_epi16(x, y); }
OP Shorts least_unsigned(Shorts x, Shorts y) { return _mm512_min_epu16(x, y); }
OP uint64_t greater_bits(Shorts x, Shorts y) { return _mm512_cmpgt_epi16_mask(x, y); }
OP Shorts tally_greater(Shorts counts, Shorts x, Shorts y) {
    return _mm512_mask_add_epi16(counts, _mm512_cmpgt_epi16_mask(x, y), counts, splat_short(1));
}
OP Shorts choose_greater(Shorts x, Shorts y, Shorts yes, Shorts no) {
    return _mm512_mask_blend_epi16(_mm512_cmpgt_epi16_mask(x, y), no, yes);
}
OP Shorts load_narrowed(const int32_t *from) {
    __m256i low = _mm512_cvtsepi32_epi16(_mm512_loadu_si512(from));
    __m256i high = _mm512_cvtsepi32_epi16(_mm512_loadu_si512(from + 16));
    return _mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1);
}
OP Shorts load_widened(const uint8_t *from) {
    return _mm512_cvtepu8_epi16(_mm256_loadu_si256((const __m256i *)from));
}
OP void store_group(uint8_t *to, const Shorts *x) {
    _mm256_storeu_si256((__m256i *)to, _mm512_cvtepi16_epi8(x[0]));
}

OP Words load_words(const uint64_t *from) { return _mm512_loadu_si512(from); }
OP void store_words(uint64_t *to, Words x) { _mm512_storeu_si512(to, x); }
OP Words splat_word(uint64_t word) { return _mm512_set1_epi64((int64_t)word); }
OP Words add_words(Words x, Words y) { return _mm512_add_epi64(x, y); }
OP Words xor_words(Words x, Words y) { return _mm512_xor_si512(x, y); }
OP Words shift_left_3(Words x) { return _mm512_slli_epi64(x, 3); }
OP Words shift_right_11(Words x) { return _mm512_srli_epi64(x, 11); }
OP Words rotate_left_24(Words x) { return _mm512_rol_epi64(x, 24); }

OP uint32_t count_bits(uint64_t word) { return (uint32_t)_mm_popcnt_u64(word); }

#include "vector_kernels.h"

const Kernels avx512_kernels = KERNELS_NAMED("avx512");
#endif
