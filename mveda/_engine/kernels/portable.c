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

static int shift_pair(Level *levels, int depth, const int32_t *winner, const int32_t *loser,
                      int16_t *breaches) {
    int16_t before[GROUP] = {0}, below[GROUP] = {0}, any = 0;
    for (int16_t value = 0; value < depth; value++, levels++) {
        for (int lane = 0; lane < GROUP; lane++) {
            int rise = (loser[lane] > value) - (winner[lane] > value);
            int16_t climb = (int16_t)(levels->climbs[lane] + rise);
            below[lane] += (int16_t)(climb - before[lane]) < levels->floors[lane];
            levels->climbs[lane] = before[lane] = climb;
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
