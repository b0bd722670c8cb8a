/* The vector kernels, written once. Before including this file, an instruction set defines WIDTH
 * (bytes in a vector), TARGET, the types Bytes, Mask, Shorts and Words, and the operations below.
 *
 *   Bytes   load_bytes store_bytes splat_byte and_bytes add_bytes subtract_saturated (signed)
 *           sum_both(x, y)        the sum of x's bytes, plus 2^16 times that of y's
 *           pick(table, index)    look up indices below 16 in 16 bytes
 *           zip_low zip_high      interleave the halves of each 16-byte part
 *           store_parts           write each 16-byte part to its own address
 *   Mask    equal less (signed) both mask_bits choose(mask, yes, no) tally(counts, mask)
 *           add_where(mask, x, y)
 *   Shorts  load_shorts store_shorts splat_short add_shorts subtract_shorts halve
 *           multiply_low multiply_high least_unsigned
 *           tally_greater(counts, x, y) greater_bits(x, y) choose_greater(x, y, yes, no)
 *           load_narrowed         from int32
 *           load_widened          from bytes
 *           store_group           GROUP numbers below 256, from an array of vectors, as bytes
 *   Words   load_words store_words splat_word add_words xor_words
 *           shift_left_3 shift_right_11 rotate_left_24
 *   a word  count_bits
 */
#include <string.h>

#include "plain_kernels.h"

#define SHORTS (WIDTH / 2)
#define SLICES (GROUP / SHORTS)
#define WORDS (WIDTH / 8)
#define PARTS (LANES / WORDS)

TARGET static ALWAYS_INLINE Words advance(Words *a, Words *b, Words *c, Words counter) {
    Words word = add_words(add_words(*a, counter), *b);
    *a = xor_words(*b, shift_right_11(*b));
    *b = add_words(*c, shift_left_3(*c));
    *c = add_words(rotate_left_24(*c), word);
    return word;
}

TARGET static void fill_random(Lanes *lanes, uint64_t *words, ptrdiff_t steps) {
    Words a[PARTS], b[PARTS], c[PARTS];
    Words counter = splat_word(lanes->counter);
    for (int part = 0; part < PARTS; part++) {
        a[part] = load_words(lanes->a + part * WORDS);
        b[part] = load_words(lanes->b + part * WORDS);
        c[part] = load_words(lanes->c + part * WORDS);
    }
    for (ptrdiff_t step = 0; step < steps; step++, words += LANES) {
        for (int part = 0; part < PARTS; part++)
            store_words(words + part * WORDS, advance(a + part, b + part, c + part, counter));
        counter = add_words(counter, splat_word(1));
    }
    for (int part = 0; part < PARTS; part++) {
        store_words(lanes->a + part * WORDS, a[part]);
        store_words(lanes->b + part * WORDS, b[part]);
        store_words(lanes->c + part * WORDS, c[part]);
    }
    lanes->counter += (uint64_t)steps;
}

/* A stored population is far from the core, and its columns are visited in order. */
static ALWAYS_INLINE void fetch_ahead(const uint8_t *column) {
    for (int row = 0; row < MOST_ROWS; row += 64) PREFETCH((uintptr_t)column + 2048 + row);
}

/* The order of 16-bit numbers that come as two signed bytes: the low bytes lend one, or none. */
TARGET static ALWAYS_INLINE Mask pair_less(Bytes x_high, Bytes x_low, Bytes y_high, Bytes y_low) {
    Bytes borrow = add_where(less(x_low, y_low), splat_byte(0), splat_byte(-1));
    return less(borrow, subtract_saturated(y_high, x_high));
}

/* A shuffle reaches 16 cells, so a larger table is read page by page. */
TARGET static ALWAYS_INLINE Bytes pick_among(const uint8_t *table, int cells, Bytes cell) {
    Bytes index = cells <= 16 ? cell : and_bytes(cell, splat_byte(15));
    Bytes picked = pick(table, index);
    for (int start = 16; start < cells; start += 16) {
        Mask here = equal(and_bytes(cell, splat_byte(0xf0)), splat_byte(start));
        picked = choose(here, pick(table + start, index), picked);
    }
    return picked;
}

/* The three picks share one pass, which is faster over many pages than three of pick_among. */
TARGET static ALWAYS_INLINE int look_up_pages(const uint8_t *__restrict table, int cells, int pages,
                                              const uint8_t *noise, int rows,
                                              uint8_t *__restrict column,
                                              uint64_t *__restrict ties) {
    uint64_t tied = 0;
    for (size_t row = 0; row < (size_t)rows; row += WIDTH) {
        Bytes high = load_bytes(noise + row), low = load_bytes(noise + rows + row);
        Bytes cell = and_bytes(high, splat_byte(cells - 1));
        Bytes index = pages == 1 ? cell : and_bytes(cell, splat_byte(15));
        Bytes high_cut = pick(table, index), low_cut = pick(table + cells, index);
        Bytes alias = pick(table + 2 * cells, index);
        for (int start = 16; start < 16 * pages; start += 16) {
            Mask here = equal(and_bytes(cell, splat_byte(0xf0)), splat_byte(start));
            high_cut = choose(here, pick(table + start, index), high_cut);
            low_cut = choose(here, pick(table + cells + start, index), low_cut);
            alias = choose(here, pick(table + 2 * cells + start, index), alias);
        }
        Mask below = pair_less(high, low, high_cut, low_cut);
        uint64_t bits = mask_bits(both(equal(high, high_cut), equal(low, low_cut)));
        store_bytes(column + row, choose(below, cell, alias));
        memcpy((uint8_t *)ties + row / 8, &bits, WIDTH / 8);
        tied |= bits;
    }
    return tied != 0;
}

TARGET static int look_up(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                          uint8_t *column, uint64_t *ties) {
    fetch_ahead(column);
    /* Given constants, the compiler unrolls the loops and keeps a small table in registers. */
    if (cells <= 16 && rows == MOST_ROWS)
        return look_up_pages(table, cells, 1, noise, MOST_ROWS, column, ties);
    if (cells <= 16) return look_up_pages(table, cells, 1, noise, rows, column, ties);
    if (cells == 32) return look_up_pages(table, 32, 2, noise, rows, column, ties);
    if (cells == 64) return look_up_pages(table, 64, 4, noise, rows, column, ties);
    return look_up_pages(table, cells, cells / 16, noise, rows, column, ties);
}

TARGET static ALWAYS_INLINE int search_cuts(const uint8_t *__restrict table, int cells,
                                            const uint8_t *noise, int rows,
                                            uint8_t *__restrict column, uint64_t *__restrict ties) {
    uint64_t tied = 0;
    for (size_t row = 0; row < (size_t)rows; row += WIDTH) {
        Bytes high = load_bytes(noise + row), low = load_bytes(noise + rows + row);
        Bytes value = splat_byte(0);
        for (int stride = cells / 2; stride; stride /= 2) {
            /* A constant for a few pages, so that the compiler unrolls this loop. */
            int reach = cells <= 32 ? cells : cells - 2 * stride + 1;
            Bytes high_cut = pick_among(table + stride - 1, reach, value);
            Bytes low_cut = pick_among(table + cells + stride - 1, reach, value);
            Mask passed = pair_less(high_cut, low_cut, high, low);
            value = add_where(passed, value, splat_byte(stride));
        }
        uint64_t bits = mask_bits(both(equal(pick_among(table, cells, value), high),
                                       equal(pick_among(table + cells, cells, value), low)));
        store_bytes(column + row, value);
        memcpy((uint8_t *)ties + row / 8, &bits, WIDTH / 8);
        tied |= bits;
    }
    return tied != 0;
}

TARGET static int search(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                         uint8_t *column, uint64_t *ties) {
    if (cells > 32) return search_cuts(table, cells, noise, rows, column, ties);
    if (cells == 32) return search_cuts(table, 32, noise, rows, column, ties);
    if (cells == 16) return search_cuts(table, 16, noise, rows, column, ties);
    if (cells == 8) return search_cuts(table, 8, noise, rows, column, ties);
    if (cells == 4) return search_cuts(table, 4, noise, rows, column, ties);
    if (cells == 2) return search_cuts(table, 2, noise, rows, column, ties);
    return search_cuts(table, 1, noise, rows, column, ties);
}

TARGET static ALWAYS_INLINE int flip_rows(int8_t high_cut, int8_t low_cut, const uint8_t *noise,
                                          int rows, uint8_t *__restrict column,
                                          uint64_t *__restrict plane) {
    Bytes zero = splat_byte(0), one = splat_byte(1), cut = splat_byte(high_cut);
    uint64_t undecided = 0;
    for (int first = 0; first < 64; first += WIDTH) {
        Bytes low = load_bytes(noise + rows + first);
        /* Where the low byte is above its cut, a high byte on its own cut passes too. */
        Bytes bar = add_where(less(splat_byte(low_cut), low), cut, splat_byte(-1));
        Bytes needs = tally(zero, equal(splat_byte(low_cut), low));
        for (int row = first; row < rows; row += 64) {
            Bytes high = load_bytes(noise + row);
            Mask above = less(bar, high);
            uint64_t bits = mask_bits(above);
            store_bytes(column + row, add_where(above, zero, one));
            memcpy((uint8_t *)plane + row / 8, &bits, WIDTH / 8);
            needs = tally(needs, equal(high, cut));
        }
        undecided |= mask_bits(less(one, needs));
    }
    return undecided != 0;
}

TARGET static int flip(int8_t high_cut, int8_t low_cut, const uint8_t *noise, int rows,
                       uint8_t *column, uint64_t *plane) {
    if (rows == MOST_ROWS) return flip_rows(high_cut, low_cut, noise, MOST_ROWS, column, plane);
    return flip_rows(high_cut, low_cut, noise, rows, column, plane);
}

/* Append the variables of a group whose bits are set, and return the new end of the list. */
static ALWAYS_INLINE int32_t *list_variables(int32_t *list, ptrdiff_t group, uint64_t bits) {
    for (; RARELY(bits); bits &= bits - 1) *list++ = (int32_t)group * GROUP + lowest_bit(bits);
    return list;
}

/* A group's vectors take turns, as those of AVX2 do not all fit in its registers. */
TARGET static int draw_pair(const Groups *groups, const uint8_t *noise, uint8_t *first,
                            uint8_t *second, int32_t *close_calls) {
    const Groups own = *groups; /* a copy need not be read again after each store */
    const int16_t *numbers = (const int16_t *)noise;
    Shorts whole = splat_short(own.step.whole), fraction = splat_short(own.step.fraction);
    Shorts safe = splat_short(SAFE_GAP);
    int32_t *end = close_calls;
    for (ptrdiff_t group = 0; group < own.count; group++, numbers += 2 * GROUP) {
        const Level *last = own.levels + own.firsts[group + 1] - 1;
        Shorts u_passes[SLICES], v_passes[SLICES], gaps[SLICES], least = safe;
        UNROLLED for (int part = 0; part < SLICES; part++) {
            const int lane = part * SHORTS;
            Shorts u = halve(load_shorts(numbers + lane));
            Shorts v = halve(load_shorts(numbers + GROUP + lane));
            Shorts u_count = splat_short(0), v_count = u_count, gap = safe;
            const Level *level = own.levels + own.firsts[group];
            if (part && GROUP * group + lane >= own.variables) level = last;
            for (; level < last; level++) {
                Shorts climb = load_shorts(level->climbs + lane);
                Shorts rise = add_shorts(multiply_low(climb, whole), multiply_high(climb, fraction));
                Shorts edge = add_shorts(load_shorts(level->edges + lane), rise);
                u_count = tally_greater(u_count, u, edge);
                v_count = tally_greater(v_count, v, edge);
                Shorts nearer = least_unsigned(subtract_shorts(edge, u), subtract_shorts(edge, v));
                gap = least_unsigned(gap, nearer);
            }
            u_passes[part] = u_count, v_passes[part] = v_count, gaps[part] = gap;
            least = least_unsigned(least, gap);
        }
        store_group(first + GROUP * group, u_passes);
        store_group(second + GROUP * group, v_passes);
        if (RARELY(greater_bits(safe, least))) {
            uint64_t close = 0;
            for (int part = 0; part < SLICES; part++)
                close |= greater_bits(safe, gaps[part]) << part * SHORTS;
            end = list_variables(end, group, close);
        }
    }
    return (int)(end - close_calls);
}

TARGET static int shift_pair(const Groups *groups, const uint8_t *winner, const uint8_t *loser,
                             int32_t *breaches) {
    const Groups own = *groups;
    Shorts zero = splat_short(0), one = splat_short(1);
    int32_t *end = breaches;
    for (ptrdiff_t group = 0; group < own.count; group++, winner += GROUP, loser += GROUP) {
        Level *last = own.levels + own.firsts[group + 1] - 1;
        uint64_t breached = 0;
        UNROLLED for (int lane = 0; lane < GROUP; lane += SHORTS) {
            if (lane && GROUP * group + lane >= own.variables) break;
            Shorts up = load_widened(winner + lane), down = load_widened(loser + lane);
            Shorts value = zero, before = zero, below = zero;
            for (Level *level = own.levels + own.firsts[group]; level < last; level++) {
                Shorts climb = tally_greater(load_shorts(level->climbs + lane), down, value);
                climb = subtract_shorts(climb, tally_greater(zero, up, value));
                store_shorts(level->climbs + lane, climb);
                Shorts floors = load_shorts(level->floors + lane);
                below = tally_greater(below, floors, subtract_shorts(climb, before));
                before = climb, value = add_shorts(value, one);
            }
            /* The last level sums all of a row's steps, so its climb stays 0. */
            Shorts floors = load_shorts(last->floors + lane);
            below = tally_greater(below, floors, subtract_shorts(zero, before));
            breached |= greater_bits(below, zero) << lane;
        }
        end = list_variables(end, group, breached);
    }
    return (int)(end - breaches);
}

/* Two values at a time, one in each half of a byte, which holds the sum of up to 15 vectors. */
TARGET static ALWAYS_INLINE void count_in(int vectors, const uint8_t *column, const uint8_t *skips,
                                          int size, uint32_t *counts) {
    static const uint8_t pair[30] = {[14] = 1, [15] = 16};
    Bytes values[8];
    for (int k = 0; k < vectors; k++)
        values[k] = add_bytes(load_bytes(column + k * WIDTH), load_bytes(skips + k * WIDTH));
    for (int value = 0; value < size; value += 2) {
        Bytes halves = splat_byte(0);
        for (int k = 0; k < vectors; k++)
            halves = add_bytes(halves, pick(pair + 14 - value, values[k]));
        uint32_t sums = sum_both(and_bytes(halves, splat_byte(15)), halves), low = sums & 0xffff;
        counts[value] += low;
        if (value + 1 < size) counts[value + 1] += ((sums >> 16) - low) / 16;
    }
}

TARGET static void count_values(const uint8_t *column, const uint8_t *skips, int rows, int size,
                                uint32_t *counts) {
    enum { STRETCH = 8 * WIDTH < MOST_ROWS ? 8 * WIDTH : MOST_ROWS };
    int row = 0;
    fetch_ahead(column);
    for (; row + STRETCH <= rows; row += STRETCH)
        count_in(STRETCH / WIDTH, column + row, skips + row, size, counts);
    for (; row + 128 <= rows; row += 128)
        count_in(128 / WIDTH, column + row, skips + row, size, counts);
    for (; row < rows; row += 64) count_in(64 / WIDTH, column + row, skips + row, size, counts);
}

TARGET static uint32_t count_ones(const uint64_t *plane, const uint64_t *flags, int rows) {
    uint32_t ones = 0;
    for (int word = 0; word < rows / 64; word++) ones += count_bits(plane[word] & flags[word]);
    return ones;
}

/* Inlined with a constant `rows`, the totals stay in registers and the columns are read in order. */
TARGET static ALWAYS_INLINE void tally_zeros(const uint8_t *columns, int count, int rows,
                                             int leading, uint8_t *totals) {
    Bytes zero = splat_byte(0), counts[MOST_ROWS / WIDTH];
    for (int part = 0; part < rows / WIDTH; part++) counts[part] = zero;
    for (int i = 0; i < count; i++, columns += rows) {
        for (int part = 0; part < rows / WIDTH; part++) {
            Mask counted = equal(load_bytes(columns + part * WIDTH), zero);
            if (leading) counted = both(counted, equal(counts[part], splat_byte(i)));
            counts[part] = tally(counts[part], counted);
        }
    }
    for (int part = 0; part < rows / WIDTH; part++) store_bytes(totals + part * WIDTH, counts[part]);
}

TARGET static void count_zeros(const uint8_t *columns, int count, int rows, uint8_t *totals) {
    if (rows == MOST_ROWS) tally_zeros(columns, count, MOST_ROWS, 0, totals);
    else tally_zeros(columns, count, rows, 0, totals);
}

TARGET static void count_leading_zeros(const uint8_t *columns, int count, int rows,
                                       uint8_t *totals) {
    if (rows == MOST_ROWS) tally_zeros(columns, count, MOST_ROWS, 1, totals);
    else tally_zeros(columns, count, rows, 1, totals);
}

TARGET static int32_t count_point_zeros(const int32_t *point, int32_t n, int leading) {
    int32_t zeros = 0;
    if (!leading) {
        for (int32_t i = 0; i < n; i++) zeros += point[i] == 0; /* the compiler makes vectors */
        return zeros;
    }
    for (; zeros + SHORTS <= n; zeros += SHORTS) {
        uint64_t others = greater_bits(load_narrowed(point + zeros), splat_short(0));
        if (others) return zeros + lowest_bit(others);
    }
    while (zeros < n && point[zeros] == 0) zeros++;
    return zeros;
}

/* Four perfect shuffles of 16 vectors transpose each of their 16 x 16 parts. */
TARGET static void transpose(const uint8_t *columns, int rows, uint8_t *points, ptrdiff_t stride) {
    for (int row = 0; row < 64; row += WIDTH) {
        Bytes lines[16], zipped[16];
        for (int i = 0; i < 16; i++) lines[i] = load_bytes(columns + i * rows + row);
        for (int round = 0; round < 4; round++) {
            for (int i = 0; i < 8; i++) {
                zipped[2 * i] = zip_low(lines[i], lines[i + 8]);
                zipped[2 * i + 1] = zip_high(lines[i], lines[i + 8]);
            }
            for (int i = 0; i < 16; i++) lines[i] = zipped[i];
        }
        for (int i = 0; i < 16; i++) store_parts(points + (row + i) * stride, 16 * stride, lines[i]);
    }
}

/* The number of cuts below each number. `gap` becomes 0 where one equals it, and else 1. */
TARGET static ALWAYS_INLINE Shorts cuts_below(const int16_t *cuts, int count, Shorts number,
                                              Shorts *gap) {
    Shorts passes = splat_short(0), near[3];
    int fine = count < 3 ? count : 3;
    *gap = splat_short(1);
    for (int k = 0; k < fine; k++) near[k] = load_shorts(cuts + k * GROUP);
    /* Every fourth cut says whether the three after it are the nearer ones. */
    for (int level = 3; level < count; level += 4) {
        Shorts cut = load_shorts(cuts + level * GROUP);
        passes = tally_greater(passes, number, cut);
        *gap = least_unsigned(*gap, subtract_shorts(number, cut));
        for (int k = 0; k < 3; k++)
            near[k] = choose_greater(number, cut, load_shorts(cuts + (level + 1 + k) * GROUP), near[k]);
    }
    passes = add_shorts(passes, passes);
    passes = add_shorts(passes, passes);
    for (int k = 0; k < fine; k++) {
        passes = tally_greater(passes, number, near[k]);
        *gap = least_unsigned(*gap, subtract_shorts(number, near[k]));
    }
    return passes;
}

TARGET static ALWAYS_INLINE int draw_levels(const int16_t *cuts, int levels, const int16_t *noise,
                                            int count, uint8_t *points, ptrdiff_t stride,
                                            int32_t *ties) {
    Shorts one = splat_short(1);
    int32_t *end = ties;
    for (int row = 0; row < count; row += 2, noise += 2 * GROUP, points += 2 * stride) {
        Shorts u_values[SLICES], v_values[SLICES], u_gaps[SLICES], v_gaps[SLICES], gap = one;
        for (int part = 0; part < SLICES; part++) {
            Shorts u = load_shorts(noise + part * SHORTS);
            Shorts v = load_shorts(noise + GROUP + part * SHORTS);
            const int16_t *own = cuts + part * SHORTS;
            u_values[part] = cuts_below(own, levels, u, u_gaps + part);
            v_values[part] = cuts_below(own, levels, v, v_gaps + part);
            gap = least_unsigned(gap, least_unsigned(u_gaps[part], v_gaps[part]));
        }
        store_group(points, u_values);
        store_group(points + stride, v_values);
        if (RARELY(greater_bits(one, gap))) {
            uint64_t tied = 0;
            for (int part = 0; part < SLICES; part++)
                tied |= (greater_bits(one, u_gaps[part]) | greater_bits(one, v_gaps[part]) << GROUP)
                        << part * SHORTS;
            end = list_variables(end, row, tied);
        }
    }
    return (int)(end - ties);
}

TARGET static int draw_group(const int16_t *cuts, int depth, const int16_t *noise, int count,
                             uint8_t *points, ptrdiff_t stride, int32_t *ties) {
    /* Given a constant, the compiler unrolls the levels. */
    int levels = cut_count(depth);
    if (levels == 0) return draw_levels(cuts, 0, noise, count, points, stride, ties);
    if (levels == 1) return draw_levels(cuts, 1, noise, count, points, stride, ties);
    if (levels == 2) return draw_levels(cuts, 2, noise, count, points, stride, ties);
    if (levels == 3) return draw_levels(cuts, 3, noise, count, points, stride, ties);
    if (levels == 7) return draw_levels(cuts, 7, noise, count, points, stride, ties);
    return draw_levels(cuts, levels > 7 ? levels : 7, noise, count, points, stride, ties);
}

/* Add the counts of `levels` values from `first` on, among at most 255 points. */
TARGET static ALWAYS_INLINE void count_levels(const uint8_t *points, const int32_t *starts,
                                              int count, int first, int levels,
                                              uint32_t *__restrict counts) {
    enum { SPAN = WIDTH < GROUP ? WIDTH : GROUP };
    for (int lane = 0; lane < GROUP; lane += SPAN) {
        Bytes tallies[4];
        uint8_t bytes[WIDTH];
        for (int level = 0; level < levels; level++) tallies[level] = splat_byte(0);
        for (int k = 0; k < count; k++) {
            Bytes values = load_bytes(points + starts[k] + lane);
            for (int level = 0; level < levels; level++)
                tallies[level] = tally(tallies[level], equal(values, splat_byte(first + level)));
        }
        for (int level = 0; level < levels; level++) {
            store_bytes(bytes, tallies[level]);
            for (int k = 0; k < SPAN; k++) counts[(first + level) * GROUP + lane + k] += bytes[k];
        }
    }
}

TARGET static void count_group(const uint8_t *points, const int32_t *starts, int count, int depth,
                               uint32_t *counts) {
    memset(counts, 0, (size_t)depth * GROUP * sizeof *counts);
    for (int done = 0; done < count; done += UINT8_MAX) {
        const int32_t *next = starts + done;
        int some = count - done < UINT8_MAX ? count - done : UINT8_MAX, value = 0;
        for (; value + 4 <= depth; value += 4) count_levels(points, next, some, value, 4, counts);
        for (; value + 2 <= depth; value += 2) count_levels(points, next, some, value, 2, counts);
        if (value < depth) count_levels(points, next, some, value, 1, counts);
    }
}

TARGET static ALWAYS_INLINE uint64_t zero_bits(const uint8_t *values) {
    return mask_bits(equal(load_bytes(values), splat_byte(0)));
}

TARGET static void count_row_zeros(const uint8_t *points, int32_t n, ptrdiff_t stride, int count,
                                   int leading, double *totals) {
    const uint64_t all = UINT64_MAX >> (64 - WIDTH);
    const int32_t last = (n - 1) / WIDTH * WIDTH;
    const uint64_t in_last = all >> (last + WIDTH - n);
    for (int row = 0; row < count && !leading; row++, points += stride) {
        uint32_t zeros = count_bits(zero_bits(points + last) & in_last);
        for (int32_t i = 0; i < last; i += WIDTH) zeros += count_bits(zero_bits(points + i));
        totals[row] = (int32_t)zeros;
    }
    for (int row = 0; row < count && leading; row++, points += stride) {
        int32_t i = 0;
        uint64_t others = zero_bits(points) ^ all;
        while (!others && i < last) others = zero_bits(points + (i += WIDTH)) ^ all;
        i += others ? lowest_bit(others) : WIDTH;
        totals[row] = i < n ? i : n;
    }
}
