/* The kernels in plain C: the definition that the vector paths must match. */
#include <string.h>

#include "kernels.h"

#define TARGET
#include "plain_kernels.h"

static void fill_random(Lanes *lanes, uint64_t *words, ptrdiff_t steps) {
    for (int lane = 0; lane < LANES; lane++) {
        Stream stream = {lanes->a[lane], lanes->b[lane], lanes->c[lane], lanes->counter};
        for (ptrdiff_t step = 0; step < steps; step++)
            words[step * LANES + lane] = next_word(&stream);
        lanes->a[lane] = stream.a;
        lanes->b[lane] = stream.b;
        lanes->c[lane] = stream.c;
    }
    lanes->counter += (uint64_t)steps;
}

static int look_up(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                   uint8_t *column, uint64_t *ties) {
    int tied = 0;
    memset(ties, 0, (size_t)rows / 8);
    for (int row = 0; row < rows; row++) {
        int cell = noise[row] & (cells - 1), alias = table[2 * cells + cell];
        int pair = 256 * (int8_t)noise[row] + (int8_t)noise[rows + row];
        int cut = 256 * (int8_t)table[cell] + (int8_t)table[cells + cell];
        column[row] = (uint8_t)(alias + (cell - alias) * (pair < cut));
        if (pair == cut) {
            ties[row / 64] |= UINT64_C(1) << (row % 64);
            tied = 1;
        }
    }
    return tied;
}

static int search(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                  uint8_t *column, uint64_t *ties) {
    int tied = 0, cuts[MOST_CELLS];
    for (int cell = 0; cell < cells; cell++)
        cuts[cell] = 256 * (int8_t)table[cell] + (int8_t)table[cells + cell];
    memset(ties, 0, (size_t)rows / 8);
    for (int row = 0; row < rows; row++) {
        int value = 0, pair = 256 * (int8_t)noise[row] + (int8_t)noise[rows + row];
        for (int stride = cells / 2; stride; stride /= 2)
            value += stride * (cuts[value + stride - 1] < pair);
        column[row] = (uint8_t)value;
        if (pair == cuts[value]) {
            ties[row / 64] |= UINT64_C(1) << (row % 64);
            tied = 1;
        }
    }
    return tied;
}

static int flip(int8_t high_cut, int8_t low_cut, const uint8_t *noise, int rows, uint8_t *column,
                uint64_t *plane) {
    const int8_t *highs = (const int8_t *)noise, *lows = highs + rows;
    uint8_t needs[64], undecided = 0;
    for (int k = 0; k < 64; k++) needs[k] = lows[k] == low_cut;
    for (int first = 0; first < rows; first += 64) {
        uint64_t bits = 0;
        for (int k = 0; k < 64; k++) {
            column[first + k] = highs[first + k] > (int8_t)(high_cut - (lows[k] > low_cut));
            needs[k] += highs[first + k] == high_cut;
        }
        for (int k = 0; k < 64; k++) bits |= (uint64_t)column[first + k] << k;
        plane[first / 64] = bits;
    }
    for (int k = 0; k < 64; k++) undecided |= needs[k] > 1;
    return undecided;
}

static int draw_pair(const Groups *groups, const uint8_t *noise, uint8_t *first, uint8_t *second,
                     int32_t *close_calls) {
    const Step step = groups->step;
    int found = 0;
    for (int group = 0; group < groups->count; group++) {
        const Level *last = groups->levels + groups->firsts[group + 1] - 1;
        int16_t numbers[2][GROUP], passes[2][GROUP] = {{0}}, close[GROUP] = {0}, any = 0;
        memcpy(numbers, noise + group * sizeof numbers, sizeof numbers);
        for (const Level *level = groups->levels + groups->firsts[group]; level < last; level++) {
            for (int lane = 0; lane < GROUP; lane++) {
                int16_t climb = level->climbs[lane];
                int16_t fraction = (int16_t)(climb * step.fraction >> 16);
                int16_t edge = (int16_t)(level->edges[lane] + climb * step.whole + fraction);
                for (int point = 0; point < 2; point++) {
                    int16_t number = numbers[point][lane] >> 1;
                    passes[point][lane] += number > edge;
                    close[lane] |= (uint16_t)(edge - number) < SAFE_GAP;
                }
            }
        }
        EACH_LANE first[GROUP * group + lane] = (uint8_t)passes[0][lane];
        EACH_LANE second[GROUP * group + lane] = (uint8_t)passes[1][lane];
        for (int lane = 0; lane < GROUP; lane++) any |= close[lane];
        for (int lane = 0; any && lane < GROUP; lane++)
            if (close[lane]) close_calls[found++] = GROUP * group + lane;
    }
    return found;
}

static int shift_pair(const Groups *groups, const uint8_t *winner, const uint8_t *loser,
                      int32_t *breaches) {
    int found = 0;
    for (int group = 0; group < groups->count; group++, winner += GROUP, loser += GROUP) {
        Level *level = groups->levels + groups->firsts[group];
        int depth = (int)(groups->firsts[group + 1] - groups->firsts[group]);
        int16_t before[GROUP] = {0}, below[GROUP] = {0}, up[GROUP], down[GROUP], any = 0;
        EACH_LANE up[lane] = winner[lane], down[lane] = loser[lane];
        for (int16_t value = 0; value < depth - 1; value++, level++) {
            for (int lane = 0; lane < GROUP; lane++) {
                int rise = (down[lane] > value) - (up[lane] > value);
                int16_t climb = level->climbs[lane] = (int16_t)(level->climbs[lane] + rise);
                below[lane] |= (int16_t)(climb - before[lane]) < level->floors[lane];
                before[lane] = climb;
            }
        }
        for (int lane = 0; lane < GROUP; lane++)
            any |= below[lane] |= (int16_t)-before[lane] < level->floors[lane];
        for (int lane = 0; any && lane < GROUP; lane++)
            if (below[lane]) breaches[found++] = GROUP * group + lane;
    }
    return found;
}

static void count_values(const uint8_t *column, const uint8_t *skips, int rows, int size,
                         uint32_t *counts) {
    for (int value = 0; value < size; value++) {
        uint16_t count = 0;
        for (int row = 0; row < rows; row++) count += (uint8_t)(column[row] + skips[row]) == value;
        counts[value] += count;
    }
}

static uint32_t count_ones(const uint64_t *plane, const uint64_t *flags, int rows) {
    uint32_t ones = 0;
    for (int word = 0; word < rows / 64; word++)
        for (uint64_t bits = plane[word] & flags[word]; bits; bits &= bits - 1) ones++;
    return ones;
}

static void count_zeros(const uint8_t *columns, int count, int rows, uint8_t *totals) {
    memset(totals, 0, (size_t)rows);
    for (int i = 0; i < count; i++, columns += rows)
        for (int row = 0; row < rows; row++) totals[row] += columns[row] == 0;
}

static void count_leading_zeros(const uint8_t *columns, int count, int rows, uint8_t *totals) {
    memset(totals, 0, (size_t)rows);
    for (int i = 0; i < count; i++, columns += rows)
        for (int row = 0; row < rows; row++)
            totals[row] += (totals[row] == (uint8_t)i) & (columns[row] == 0);
}

static int32_t count_point_zeros(const int32_t *point, int32_t n, int leading) {
    int32_t zeros = 0;
    if (leading) {
        while (zeros < n && point[zeros] == 0) zeros++;
    } else {
        for (int32_t i = 0; i < n; i++) zeros += point[i] == 0;
    }
    return zeros;
}

static void transpose(const uint8_t *columns, int rows, uint8_t *points, ptrdiff_t stride) {
    for (int row = 0; row < 64; row++)
        for (int i = 0; i < 16; i++) points[row * stride + i] = columns[i * rows + row];
}

static int draw_group(const int16_t *cuts, int depth, const int16_t *noise, int count,
                      uint8_t *points, ptrdiff_t stride, int32_t *ties) {
    int found = 0;
    for (int row = 0; row < count; row++, noise += GROUP, points += stride) {
        int16_t passes[GROUP] = {0}, tied[GROUP] = {0}, any = 0;
        for (int value = 0; value < cut_count(depth); value++) {
            EACH_LANE {
                passes[lane] += noise[lane] > cuts[value * GROUP + lane];
                tied[lane] |= noise[lane] == cuts[value * GROUP + lane];
            }
        }
        EACH_LANE points[lane] = (uint8_t)passes[lane];
        EACH_LANE any |= tied[lane];
        for (int lane = 0; any && lane < GROUP; lane++)
            if (tied[lane]) ties[found++] = GROUP * row + lane;
    }
    return found;
}

static void count_group(const uint8_t *points, const int32_t *starts, int count, int depth,
                        uint32_t *counts) {
    memset(counts, 0, (size_t)depth * GROUP * sizeof *counts);
    for (int k = 0; k < count; k++) EACH_LANE counts[points[starts[k] + lane] * GROUP + lane]++;
}

static void count_row_zeros(const uint8_t *points, int32_t n, ptrdiff_t stride, int count,
                            int leading, double *totals) {
    for (int row = 0; row < count; row++, points += stride) {
        int32_t zeros = 0;
        if (leading) {
            while (zeros < n && points[zeros] == 0) zeros++;
        } else {
            for (int32_t i = 0; i < n; i++) zeros += points[i] == 0;
        }
        totals[row] = zeros;
    }
}

const Kernels portable_kernels = KERNELS_NAMED("portable");
