/* The operations of vector_kernels.h in AVX2. */
#include "kernels.h"

#ifdef MVEDA_X86_64
#include <immintrin.h>

#define WIDTH 32
#define TARGET USING("avx2,popcnt")
#define OP TARGET static ALWAYS_INLINE

typedef __m256i Bytes, Mask, Shorts, Words;

OP Bytes load_bytes(const uint8_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
OP void store_bytes(uint8_t *to, Bytes x) { _mm256_storeu_si256((__m256i *)to, x); }
OP Bytes splat_byte(int byte) { return _mm256_set1_epi8((char)byte); }
OP Bytes and_bytes(Bytes x, Bytes y) { return _mm256_and_si256(x, y); }
OP Bytes add_bytes(Bytes x, Bytes y) { return _mm256_add_epi8(x, y); }
OP Bytes subtract_saturated(Bytes x, Bytes y) { return _mm256_subs_epi8(x, y); }
OP uint32_t sum_both(Bytes x, Bytes y) {
    __m256i zero = _mm256_setzero_si256(), upper = _mm256_slli_epi64(_mm256_sad_epu8(y, zero), 16);
    __m256i four = _mm256_add_epi64(_mm256_sad_epu8(x, zero), upper);
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128(four), _mm256_extracti128_si256(four, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two)));
}
OP Bytes pick(const uint8_t *table, Bytes index) {
    __m128i page = _mm_loadu_si128((const __m128i *)table);
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(page), index);
}
OP Bytes zip_low(Bytes x, Bytes y) { return _mm256_unpacklo_epi8(x, y); }
OP Bytes zip_high(Bytes x, Bytes y) { return _mm256_unpackhi_epi8(x, y); }
OP void store_parts(uint8_t *to, ptrdiff_t stride, Bytes x) {
    _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(x));
    _mm_storeu_si128((__m128i *)(to + stride), _mm256_extracti128_si256(x, 1));
}

OP Mask equal(Bytes x, Bytes y) { return _mm256_cmpeq_epi8(x, y); }
OP Mask less(Bytes x, Bytes y) { return _mm256_cmpgt_epi8(y, x); }
OP Mask both(Mask x, Mask y) { return _mm256_and_si256(x, y); }
OP uint64_t mask_bits(Mask mask) { return (uint32_t)_mm256_movemask_epi8(mask); }
OP Bytes choose(Mask mask, Bytes yes, Bytes no) { return _mm256_blendv_epi8(no, yes, mask); }
OP Bytes tally(Bytes counts, Mask mask) { return _mm256_sub_epi8(counts, mask); }
OP Bytes add_where(Mask mask, Bytes x, Bytes y) { return add_bytes(x, and_bytes(mask, y)); }

OP Shorts load_shorts(const int16_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
OP void store_shorts(int16_t *to, Shorts x) { _mm256_storeu_si256((__m256i *)to, x); }
OP Shorts splat_short(int16_t number) { return _mm256_set1_epi16(number); }
OP Shorts add_shorts(Shorts x, Shorts y) { return _mm256_add_epi16(x, y); }
OP Shorts subtract_shorts(Shorts x, Shorts y) { return _mm256_sub_epi16(x, y); }
OP Shorts halve(Shorts x) { return _mm256_srai_epi16(x, 1); }
OP Shorts multiply_low(Shorts x, Shorts y) { return _mm256_mullo_epi16(x, y); }
OP Shorts multiply_high(Shorts x, Shorts y) { return _mm256_mulhi_epi16(x, y); }
OP Shorts least_unsigned(Shorts x, Shorts y) { return _mm256_min_epu16(x, y); }
OP uint64_t greater_bits(Shorts x, Shorts y) {
    __m256i mask = _mm256_cmpgt_epi16(x, y);
    /* Packing gives each half's eight lanes twice. */
    return (uint16_t)(_mm256_movemask_epi8(_mm256_packs_epi16(mask, mask)) >> 8);
}
OP Shorts tally_greater(Shorts counts, Shorts x, Shorts y) {
    return _mm256_sub_epi16(counts, _mm256_cmpgt_epi16(x, y));
}
OP Shorts choose_greater(Shorts x, Shorts y, Shorts yes, Shorts no) {
    return _mm256_blendv_epi8(no, yes, _mm256_cmpgt_epi16(x, y));
}
OP Shorts load_narrowed(const int32_t *from) {
    __m256i low = _mm256_loadu_si256((const __m256i *)from);
    __m256i high = _mm256_loadu_si256((const __m256i *)(from + 8));
    return _mm256_permute4x64_epi64(_mm256_packs_epi32(low, high), 0xd8);
}
OP Shorts load_widened(const uint8_t *from) {
    return _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)from));
}
OP void store_group(uint8_t *to, const Shorts *x) {
    store_bytes(to, _mm256_permute4x64_epi64(_mm256_packus_epi16(x[0], x[1]), 0xd8));
}

OP Words load_words(const uint64_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
OP void store_words(uint64_t *to, Words x) { _mm256_storeu_si256((__m256i *)to, x); }
OP Words splat_word(uint64_t word) { return _mm256_set1_epi64x((int64_t)word); }
OP Words add_words(Words x, Words y) { return _mm256_add_epi64(x, y); }
OP Words xor_words(Words x, Words y) { return _mm256_xor_si256(x, y); }
OP Words shift_left_3(Words x) { return _mm256_slli_epi64(x, 3); }
OP Words shift_right_11(Words x) { return _mm256_srli_epi64(x, 11); }
OP Words rotate_left_24(Words x) {
    __m128i order = _mm_setr_epi8(5, 6, 7, 0, 1, 2, 3, 4, 13, 14, 15, 8, 9, 10, 11, 12);
    return _mm256_shuffle_epi8(x, _mm256_broadcastsi128_si256(order));
}

OP uint32_t count_bits(uint64_t word) { return (uint32_t)_mm_popcnt_u64(word); }

#include "vector_kernels.h"

const Kernels avx2_kernels = KERNELS_NAMED("avx2");
#endif
