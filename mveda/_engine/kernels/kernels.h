/* The inner loops, once per instruction set. portable.c defines what each computes, and the
 * vector paths give the same bits. A column holds one variable's values for `rows` individuals,
 * and `rows` is a multiple of 64, at most MOST_ROWS. */
#ifndef MVEDA_KERNELS_H
#define MVEDA_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "random.h"

#define MOST_ROWS 256
#define TABLE_PADDING 16 /* a kernel may read this far past the end of a table */
#define FEW_VALUES 16    /* a shuffle reaches so many bytes: the limit of count_values */
#define MOST_CELLS 256   /* a value must fit in a byte: the limit of look_up and search */
#define SKIP 0x80        /* added to an index, it makes a shuffle give 0 */
#define GROUP 32         /* variables that share their levels */
#define SAFE_GAP 4       /* a number nearer than this below an edge may belong on either side */

/* Value j of each variable in a group. */
typedef struct {
    int16_t edges[GROUP];  /* the sum of the anchors of values 0..j, scaled to -2^14..2^14 */
    int16_t climbs[GROUP]; /* the net steps of values 0..j together */
    int16_t floors[GROUP]; /* the fewest net steps that keep value j at or above its border */
} Level;

/* A step on the scale of the edges: whole + fraction / 2^16. */
typedef struct {
    int16_t whole, fraction;
} Step;

/* The cGA's model. Group g has the levels from firsts[g] up to firsts[g + 1]. The lanes past its
 * variables have edges that are never passed and floors that are never breached, and draw 0. */
typedef struct {
    Level *levels;
    const int64_t *firsts;
    int count, variables;
    Step step;
} Groups;

/* What the restriction needs to know of each variable in a group. */
typedef struct {
    double sizes[GROUP], lowers[GROUP], uppers[GROUP];
    double rooms[GROUP]; /* the probability that is left above the lower borders */
    int least_size;
} Borders;

/* Past four values, a group's cuts are searched in fours, and are padded to that with INT16_MAX. */
static inline int cut_count(int depth) { return depth <= 4 ? depth - 1 : (depth + 3) / 4 * 4 - 1; }

typedef struct {
    const char *name;

    /* Write `steps` words from each lane, lane by lane within a step. */
    void (*fill_random)(Lanes *lanes, uint64_t *words, ptrdiff_t steps);

    /* Alias sampling from `cells` cells, a power of two up to MOST_CELLS. `table` holds each cell's
     * high cut, then each low cut, then each alias. `noise` holds `rows` high bytes, then as many
     * low. The last bits of a high byte name the cell. A signed (high, low) pair below the cell's
     * cut gives the cell, any other its alias. A pair equal to the cut is undecided: its bit is
     * set in `ties`. Returns whether any is. */
    int (*look_up)(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                   uint8_t *column, uint64_t *ties);

    /* Sampling by binary search among `cells` rising cuts, a power of two up to MOST_CELLS. `table`
     * holds each high cut, then each low one, and `noise` is as above. A pair gives the number of
     * cuts below it, the last cut aside. It is undecided if it equals the next cut. */
    int (*search)(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                  uint8_t *column, uint64_t *ties);

    /* Sampling of two values: 1 where a signed (high, low) pair is above the cut, whose high byte
     * is above -128. `noise` holds `rows` high bytes, then 64 low ones: a low byte is rarely needed,
     * so rows 64 apart share one. `plane` gets the column in bits. Returns whether a row is
     * undecided, as its pair equals the cut, or another row needs its low byte too. */
    int (*flip)(int8_t high_cut, int8_t low_cut, const uint8_t *noise, int rows, uint8_t *column,
                uint64_t *plane);

    /* Draw two values for each variable: the number of edges, moved by their climbs, that a random
     * number passes. A group's numbers are its 2 * GROUP int16 in `noise`, halved.
     * `close_calls` gets the variables with a number within SAFE_GAP. Returns how many. */
    int (*draw_pair)(const Groups *groups, const uint8_t *noise, uint8_t *first, uint8_t *second,
                     int32_t *close_calls);

    /* Add a step to each winner's value, and take one from each loser's. `breaches` gets the
     * variables that then have a value below its floor. Returns how many. */
    int (*shift_pair)(const Groups *groups, const uint8_t *winner, const uint8_t *loser,
                      int32_t *breaches);

    /* Add to `counts` how often each of `size` values, at most 16, occurs in a column. A row counts
     * if its byte in `skips` is 0, and not if it is SKIP. */
    void (*count_values)(const uint8_t *column, const uint8_t *skips, int rows, int size,
                         uint32_t *counts);

    /* The number of rows whose bit is set both in `plane` and in `flags`. */
    uint32_t (*count_ones)(const uint64_t *plane, const uint64_t *flags, int rows);

    /* Per row of `count` adjacent columns, at most 255: the zeros, or the leading zeros. */
    void (*count_zeros)(const uint8_t *columns, int count, int rows, uint8_t *totals);
    void (*count_leading_zeros)(const uint8_t *columns, int count, int rows, uint8_t *totals);

    /* The same for a single point, none of whose values is negative. */
    int32_t (*count_point_zeros)(const int32_t *point, int32_t n, int leading);

    /* Turn 64 rows of 16 columns, `rows` bytes apart, into rows that lie `stride` bytes apart. */
    void (*transpose)(const uint8_t *columns, int rows, uint8_t *points, ptrdiff_t stride);

    /* The rest is for points in rows of bytes, `stride` apart. A group's `table` and `counts` have
     * `depth` levels, and its `cuts` have cut_count. Level j holds value j of each of its variables. */

    /* Draw a group's values for an even `count` of points: the number of cuts below a random number.
     * `ties` gets the index in `noise` of each number that equals a cut.
     * Returns how many do. */
    int (*draw_group)(const int16_t *cuts, int depth, const int16_t *noise, int count,
                      uint8_t *points, ptrdiff_t stride, int32_t *ties);

    /* Count the values of `count` points, which begin at `starts`. It may read 32 bytes more. */
    void (*count_group)(const uint8_t *points, const int32_t *starts, int count, int depth,
                        uint32_t *counts);

    /* Equation (1). */
    void (*restrict_group)(double *table, int depth, const Borders *borders);

    /* The running sums, rounded down to signed 16 bits. */
    void (*cut_group)(const double *table, int depth, int16_t *cuts);

    /* The zeros, or leading zeros, among the n values of each point. It may read 63 bytes more. */
    void (*count_row_zeros)(const uint8_t *points, int32_t n, ptrdiff_t stride, int count,
                            int leading, double *totals);

    /* Copy GROUP values for each group. */
    void (*widen_groups)(const uint8_t *bytes, ptrdiff_t groups, int32_t *values);
} Kernels;

#define KERNELS_NAMED(name)                                                                \
    {name, fill_random, look_up, search, flip, draw_pair, shift_pair, count_values,        \
     count_ones, count_zeros, count_leading_zeros, count_point_zeros, transpose,           \
     draw_group, count_group, restrict_group, cut_group, count_row_zeros, widen_groups}

extern const Kernels portable_kernels, avx2_kernels, avx512_kernels, neon_kernels;

/* The paths that this processor runs, fastest first; NULL past the last. */
const Kernels *usable_kernels(int rank);

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define MVEDA_X86_64
#elif defined(__aarch64__) || defined(_M_ARM64)
#define MVEDA_ARM64
#endif

/* MSVC accepts any intrinsic in any function; GCC and Clang must be told for each. */
#if defined(__GNUC__) || defined(__clang__)
#define USING(instructions) __attribute__((target(instructions)))
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch((const void *)(address))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define UNROLLED _Pragma("GCC unroll 4")
#else
#define USING(instructions)
#define ALWAYS_INLINE __forceinline
#define PREFETCH(address) ((void)(address))
#define RARELY(condition) (condition)
#define UNROLLED
#endif

/* The index of the lowest set bit of a word that has one. */
#if defined(__GNUC__) || defined(__clang__)
static inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
#else
#include <intrin.h>
static inline int lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
#endif

#endif
