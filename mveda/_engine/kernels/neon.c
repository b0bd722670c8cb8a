/* The operations of vector_kernels.h in NEON, which every 64-bit Arm processor has. */
#include "kernels.h"

#ifdef MVEDA_ARM64
#include <arm_neon.h>

#define WIDTH 16
#define TARGET
#define OP static ALWAYS_INLINE

typedef uint8x16_t Bytes, Mask;
typedef int16x8_t Shorts;
typedef uint64x2_t Words;

OP Bytes load_bytes(const uint8_t *from) { return vld1q_u8(from); }
OP void store_bytes(uint8_t *to, Bytes x) { vst1q_u8(to, x); }
OP Bytes splat_byte(int byte) { return vdupq_n_u8((uint8_t)byte); }
OP Bytes and_bytes(Bytes x, Bytes y) { return vandq_u8(x, y); }
OP Bytes add_bytes(Bytes x, Bytes y) { return vaddq_u8(x, y); }
OP Bytes subtract_saturated(Bytes x, Bytes y) {
    return vreinterpretq_u8_s8(vqsubq_s8(vreinterpretq_s8_u8(x), vreinterpretq_s8_u8(y)));
}
OP uint32_t sum_both(Bytes x, Bytes y) { return vaddlvq_u8(x) + ((uint32_t)vaddlvq_u8(y) << 16); }
OP Bytes pick(const uint8_t *table, Bytes index) { return vqtbl1q_u8(vld1q_u8(table), index); }
OP Bytes zip_low(Bytes x, Bytes y) { return vzip1q_u8(x, y); }
OP Bytes zip_high(Bytes x, Bytes y) { return vzip2q_u8(x, y); }
OP void store_parts(uint8_t *to, ptrdiff_t stride, Bytes x) {
    (void)stride;
    vst1q_u8(to, x);
}

OP Mask equal(Bytes x, Bytes y) { return vceqq_u8(x, y); }
OP Mask less(Bytes x, Bytes y) { return vcltq_s8(vreinterpretq_s8_u8(x), vreinterpretq_s8_u8(y)); }
OP Mask both(Mask x, Mask y) { return vandq_u8(x, y); }
OP uint64_t mask_bits(Mask mask) {
    Bytes bits = vandq_u8(mask, vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201))));
    return vaddv_u8(vget_low_u8(bits)) | (uint64_t)vaddv_u8(vget_high_u8(bits)) << 8;
}
OP Bytes choose(Mask mask, Bytes yes, Bytes no) { return vbslq_u8(mask, yes, no); }
OP Bytes tally(Bytes counts, Mask mask) { return vsubq_u8(counts, mask); }
OP Bytes add_where(Mask mask, Bytes x, Bytes y) { return vaddq_u8(x, vandq_u8(mask, y)); }

OP Shorts load_shorts(const int16_t *from) { return vld1q_s16(from); }
OP void store_shorts(int16_t *to, Shorts x) { vst1q_s16(to, x); }
OP Shorts splat_short(int16_t number) { return vdupq_n_s16(number); }
OP Shorts add_shorts(Shorts x, Shorts y) { return vaddq_s16(x, y); }
OP Shorts subtract_shorts(Shorts x, Shorts y) { return vsubq_s16(x, y); }
OP Shorts halve(Shorts x) { return vshrq_n_s16(x, 1); }
OP Shorts multiply_low(Shorts x, Shorts y) { return vmulq_s16(x, y); }
OP Shorts multiply_high(Shorts x, Shorts y) {
    int32x4_t low = vmull_s16(vget_low_s16(x), vget_low_s16(y)), high = vmull_high_s16(x, y);
    return vuzp2q_s16(vreinterpretq_s16_s32(low), vreinterpretq_s16_s32(high));
}
OP Shorts least_unsigned(Shorts x, Shorts y) {
    return vreinterpretq_s16_u16(vminq_u16(vreinterpretq_u16_s16(x), vreinterpretq_u16_s16(y)));
}
OP uint64_t greater_bits(Shorts x, Shorts y) {
    return vaddv_u8(vand_u8(vmovn_u16(vcgtq_s16(x, y)), vcreate_u8(UINT64_C(0x8040201008040201))));
}
OP Shorts tally_greater(Shorts counts, Shorts x, Shorts y) {
    return vsubq_s16(counts, vreinterpretq_s16_u16(vcgtq_s16(x, y)));
}
OP Shorts choose_greater(Shorts x, Shorts y, Shorts yes, Shorts no) {
    return vbslq_s16(vcgtq_s16(x, y), yes, no);
}
OP Shorts load_narrowed(const int32_t *from) {
    return vcombine_s16(vqmovn_s32(vld1q_s32(from)), vqmovn_s32(vld1q_s32(from + 4)));
}
OP Shorts load_widened(const uint8_t *from) { return vreinterpretq_s16_u16(vmovl_u8(vld1_u8(from))); }
OP void store_group(uint8_t *to, const Shorts *x) {
    vst1q_u8(to, vcombine_u8(vqmovun_s16(x[0]), vqmovun_s16(x[1])));
    vst1q_u8(to + 16, vcombine_u8(vqmovun_s16(x[2]), vqmovun_s16(x[3])));
}

OP Words load_words(const uint64_t *from) { return vld1q_u64(from); }
OP void store_words(uint64_t *to, Words x) { vst1q_u64(to, x); }
OP Words splat_word(uint64_t word) { return vdupq_n_u64(word); }
OP Words add_words(Words x, Words y) { return vaddq_u64(x, y); }
OP Words xor_words(Words x, Words y) { return veorq_u64(x, y); }
OP Words shift_left_3(Words x) { return vshlq_n_u64(x, 3); }
OP Words shift_right_11(Words x) { return vshrq_n_u64(x, 11); }
OP Words rotate_left_24(Words x) { return vsriq_n_u64(vshlq_n_u64(x, 24), x, 40); }

OP uint32_t count_bits(uint64_t word) { return vaddv_u8(vcnt_u8(vcreate_u8(word))); }

#include "vector_kernels.h"

const Kernels neon_kernels = KERNELS_NAMED("neon");
#endif
