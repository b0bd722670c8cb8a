/* The inner loops of the Gaussian process. Each works on BLOCK points side by side, a lane for
 * each, so that every sum keeps its order whatever the width of the vectors.
 *
 * Compilers vectorise the plain loops across the wrong axis, so GCC and Clang get pairs. */
#ifndef MVEDA_ALGEBRA_H
#define MVEDA_ALGEBRA_H

#include <stddef.h>
#include <stdint.h>

#define BLOCK 16

#if defined(__GNUC__) || defined(__clang__)
typedef double Part __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t PartBits __attribute__((vector_size(16)));

/* `weight` in the lanes that differ from `value`, and 0 in the others. */
static inline Part where_different(Part lanes, double value, Part weight) {
    return (Part)((PartBits)(lanes != value) & (PartBits)weight);
}

static inline Part spread(double value) { return (Part){value, value}; }
#else
typedef double Part;

static inline Part where_different(Part lane, double value, Part weight) {
    return lane != value ? weight : 0;
}

static inline Part spread(double value) { return value; }
#endif

#define PARTS ((int)(BLOCK * sizeof(double) / sizeof(Part)))
#define EACH_PART for (int p = 0; p < PARTS; p++)

/* totals -= the sum over k of factors[k * stride] times block k of `columns`. */
static inline void subtract_products(double *totals, const double *factors, ptrdiff_t stride,
                                     const double *columns, ptrdiff_t count) {
    Part rest[PARTS];
    EACH_PART rest[p] = ((Part *)totals)[p];
    for (ptrdiff_t k = 0; k < count; k++) {
        const Part *column = (const Part *)(columns + k * BLOCK);
        EACH_PART rest[p] -= factors[k * stride] * column[p];
    }
    EACH_PART((Part *)totals)[p] = rest[p];
}

/* `weight` times a term's gap: the square of a distance, or else 1 for a difference. */
static inline Part weighted_gap(Part lanes, double value, Part weight, int is_distance) {
    if (is_distance) return weight * ((lanes - value) * (lanes - value));
    return where_different(lanes, value, weight);
}

/* The weighted sum of the gaps between `row` and each query. Block t of `queries` is term t. */
static inline void sum_gaps(const double *row, const double *queries, const double *weights,
                            const uint8_t *is_distance, ptrdiff_t terms, double *out) {
    Part totals[PARTS];
    EACH_PART totals[p] = spread(0);
    for (ptrdiff_t t = 0; t < terms; t++) {
        const Part *lanes = (const Part *)(queries + t * BLOCK), weight = spread(weights[t]);
        if (is_distance[t]) {
            EACH_PART totals[p] += weighted_gap(lanes[p], row[t], weight, 1);
        } else {
            EACH_PART totals[p] += weighted_gap(lanes[p], row[t], weight, 0);
        }
    }
    EACH_PART((Part *)out)[p] = totals[p];
}

/* Add each term's gaps, times the lanes' `factors`, to that term's block of `sums`. */
static inline void add_gaps(const double *row, const double *queries, const double *factors,
                            const uint8_t *is_distance, ptrdiff_t terms, double *sums) {
    for (ptrdiff_t t = 0; t < terms; t++) {
        const Part *lanes = (const Part *)(queries + t * BLOCK), *weights = (const Part *)factors;
        Part *totals = (Part *)(sums + t * BLOCK);
        double value = row[t];
        int kind = is_distance[t];
        EACH_PART totals[p] += weighted_gap(lanes[p], value, weights[p], kind);
    }
}

#endif
