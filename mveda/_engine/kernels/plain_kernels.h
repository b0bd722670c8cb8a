/* Kernels whose plain C every path shares, as the compiler turns their loops over a group's lanes
 * into the vectors of its TARGET. */
#include <string.h>

#define EACH_LANE for (int lane = 0; lane < GROUP; lane++)

static ALWAYS_INLINE double smaller(double x, double y) { return x < y ? x : y; }
static ALWAYS_INLINE double larger(double x, double y) { return x > y ? x : y; }

/* The same operations in the same order as restrict_row in model.pyx, and so the same bits. */
TARGET static void restrict_group(double *__restrict table, int depth,
                                  const Borders *__restrict borders) {
    double totals[GROUP] = {0}, bases[GROUP], tops[GROUP];
    for (int value = 0; value < depth; value++) {
        double *row = table + value * GROUP;
        /* A value that a variable lacks has the frequency 0, and so no share above the border. */
        EACH_LANE {
            double lower = borders->lowers[lane];
            row[lane] = larger(smaller(row[lane], borders->uppers[lane]), lower) - lower;
            totals[lane] += row[lane];
        }
    }
    int is_flat = 0;
    EACH_LANE is_flat |= totals[lane] == 0;
    memcpy(bases, borders->lowers, sizeof bases);
    memcpy(tops, borders->uppers, sizeof tops);
    for (int lane = 0; RARELY(is_flat) && lane < GROUP; lane++)
        if (totals[lane] == 0) totals[lane] = tops[lane] = 1, bases[lane] = 1 / borders->sizes[lane];
    for (int value = 0; value < depth; value++) {
        double *row = table + value * GROUP;
        EACH_LANE row[lane] =
            smaller(row[lane] / totals[lane] * borders->rooms[lane] + bases[lane], tops[lane]);
    }
    for (int value = borders->least_size; value < depth; value++)
        EACH_LANE table[value * GROUP + lane] *= value < borders->sizes[lane];
}

TARGET static void cut_group(const double *__restrict table, int depth, int16_t *__restrict cuts) {
    double sums[GROUP] = {0}, scales[GROUP];
    for (int value = 0; value < depth; value++) EACH_LANE sums[lane] += table[value * GROUP + lane];
    EACH_LANE scales[lane] = 65536 / sums[lane], sums[lane] = 0;
    for (int value = 0; value < depth - 1; value++, table += GROUP, cuts += GROUP) {
        int32_t wholes[GROUP];
        EACH_LANE wholes[lane] = (int32_t)((sums[lane] += table[lane]) * scales[lane]);
        EACH_LANE cuts[lane] = (int16_t)((wholes[lane] < 65535 ? wholes[lane] : 65535) - 32768);
    }
    for (int k = 0; k < (cut_count(depth) - depth + 1) * GROUP; k++) cuts[k] = INT16_MAX;
}

TARGET static void widen_groups(const uint8_t *__restrict bytes, ptrdiff_t groups,
                                int32_t *__restrict values) {
    for (; groups > 0; groups--, bytes += GROUP, values += GROUP) EACH_LANE values[lane] = bytes[lane];
}
