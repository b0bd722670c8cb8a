/* The kernels in plain C: the definition that the vector paths must match. */
#include <string.h>

#include "kernels.h"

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

static int draw_pair(const Level *levels, int depth, Step step, const uint8_t *noise,
                     int32_t *first, int32_t *second, int16_t *close_calls) {
    int16_t numbers[2][GROUP], passes[2][GROUP] = {{0}}, close[GROUP] = {0}, any = 0;
    memcpy(numbers, noise, sizeof numbers);
    for (const Level *level = levels; level < levels + depth - 1; level++) {
        for (int lane = 0; lane < GROUP; lane++) {
            int16_t climb = level->climbs[lane], fraction = (int16_t)(climb * step.fraction >> 16);
            int16_t edge = (int16_t)(level->edges[lane] + climb * step.whole + fraction);
            for (int point = 0; point < 2; point++) {
                int16_t number = numbers[point][lane] >> 1;
                passes[point][lane] += number > edge;
                close[lane] |= (uint16_t)(edge - number) < SAFE_GAP;
            }
        }
    }
    for (int lane = 0; lane < GROUP; lane++) {
        first[lane] = passes[0][lane];
        second[lane] = passes[1][lane];
        any |= close_calls[lane] = close[lane];
    }
    return any;
}

static void shift_pair(Level *levels, int depth, const int32_t *winner, const int32_t *loser) {
    for (int value = 0; value < depth - 1; value++, levels++) {
        for (int lane = 0; lane < GROUP; lane++) {
            int rise = (loser[lane] > value) - (winner[lane] > value);
            levels->climbs[lane] = (int16_t)(levels->climbs[lane] + rise);
        }
    }
}

static int find_breaches(const Level *levels, int depth, int16_t reserve, int16_t *breaches) {
    int16_t before[GROUP] = {0}, below[GROUP] = {0}, any = 0;
    for (const Level *level = levels; level < levels + depth; level++) {
        for (int lane = 0; lane < GROUP; lane++) {
            int16_t steps = (int16_t)(level->climbs[lane] - before[lane] - reserve);
            below[lane] += steps < level->floors[lane];
            before[lane] = level->climbs[lane];
        }
    }
    for (int lane = 0; lane < GROUP; lane++) any |= breaches[lane] = below[lane];
    return any != 0;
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

static void transpose(const uint8_t *columns, int rows, uint8_t *points, ptrdiff_t stride) {
    for (int row = 0; row < 64; row++)
        for (int i = 0; i < 16; i++) points[row * stride + i] = columns[i * rows + row];
}

const Kernels portable_kernels = KERNELS_NAMED("portable");
