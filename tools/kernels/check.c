/* Runs every kernel of every usable path over all table sizes and row counts, on seeded inputs.
 * All that a kernel writes, and the bytes around it, go into a digest, which must be portable.c's.
 * Prints the paths that it ran, then one digest of them all, to compare between machines. */
#include <stdio.h>
#include <string.h>

#include "kernels.h"
#include "system.h"

#define MOST_COLUMNS 255
#define MOST_CELLS 256
#define SLACK 64 /* bytes after an output, in which a stray write changes the digest */
#define LENGTH(array) (int)(sizeof(array) / sizeof *(array))

static Stream stream;
static uint64_t digest;

static int below(int bound) { return (int)next_below(&stream, (uint32_t)bound); }

static void fill(void *memory, size_t size) {
    for (size_t k = 0; k < size; k++) ((uint8_t *)memory)[k] = (uint8_t)next_word(&stream);
}

static void note_number(int64_t number) { digest = scramble(digest + (uint64_t)number + 1); }

static void note(const void *memory, size_t size) {
    for (size_t k = 0; k < size; k++) note_number(((const uint8_t *)memory)[k]);
}

static void try_fill_random(const Kernels *kernels) {
    static uint64_t words[130 * LANES];
    Lanes lanes;
    fill(words, sizeof words);
    for (int steps = 0; steps <= 128; steps++) {
        fill(&lanes, sizeof lanes);
        if (steps % 2) lanes.counter = UINT32_MAX - 1;
        kernels->fill_random(&lanes, words + steps % LANES, steps);
        note(words, (size_t)(steps + 2) * LANES * sizeof *words);
        note(&lanes, sizeof lanes);
    }
}

static void try_look_up(const Kernels *kernels) {
    uint8_t table[3 * MOST_CELLS + TABLE_PADDING], noise[2 * MOST_ROWS], column[MOST_ROWS + SLACK];
    uint64_t ties[MOST_ROWS / 64 + 1];
    for (int cells = 1; cells <= MOST_CELLS; cells *= 2) {
        for (int trial = 0; trial < 24 * MOST_ROWS / 64; trial++) {
            int rows = 64 + trial / 24 * 64;
            fill(table, sizeof table);
            fill(noise, sizeof noise);
            fill(column, sizeof column);
            fill(ties, sizeof ties);
            /* Chance alone would hardly ever put a pair on a cut, or just beside one. */
            for (int cell = 0; cell < cells; cell++)
                table[cell] = (uint8_t)((table[cell] & -cells) | cell);
            for (int planted = 0; planted < trial % 24 * (trial % 24); planted++) {
                int row = below(rows), cell = below(cells);
                noise[row] = table[cell];
                noise[rows + row] = (uint8_t)(table[cells + cell] + below(3) - 1);
            }
            note_number(kernels->look_up(table, cells, noise, rows, column, ties));
            note(column, sizeof column);
            note(ties, sizeof ties);
        }
    }
}

static void try_search(const Kernels *kernels) {
    uint8_t table[2 * MOST_CELLS + TABLE_PADDING], noise[2 * MOST_ROWS], column[MOST_ROWS + SLACK];
    uint64_t ties[MOST_ROWS / 64 + 1];
    for (int cells = 1; cells <= MOST_CELLS; cells *= 2) {
        for (int trial = 0; trial < 24 * MOST_ROWS / 64; trial++) {
            int rows = 64 + trial / 24 * 64, cut = 0;
            fill(table, sizeof table);
            fill(noise, sizeof noise);
            fill(column, sizeof column);
            fill(ties, sizeof ties);
            /* Many cuts are equal, or share their high byte. */
            for (int cell = 0; cell < cells; cell++) {
                cut += below(65536 / cells) >> below(3) * 7;
                table[cell] = (uint8_t)(cut >> 8 ^ 128);
                table[cells + cell] = (uint8_t)(cut ^ 128);
            }
            for (int planted = 0; planted < trial % 24 * (trial % 24); planted++) {
                int row = below(rows), cell = below(cells);
                noise[row] = table[cell];
                noise[rows + row] = (uint8_t)(table[cells + cell] + below(3) - 1);
            }
            note_number(kernels->search(table, cells, noise, rows, column, ties));
            note(column, sizeof column);
            note(ties, sizeof ties);
        }
    }
}

static void try_flip(const Kernels *kernels) {
    uint8_t noise[MOST_ROWS + 64], column[MOST_ROWS + SLACK];
    uint64_t plane[MOST_ROWS / 64 + 1];
    for (int trial = 0; trial < 400; trial++) {
        int rows = 64 + trial / 100 * 64;
        int8_t high_cut = (int8_t)(below(255) - 127), low_cut = (int8_t)(below(256) - 128);
        fill(noise, sizeof noise);
        fill(column, sizeof column);
        fill(plane, sizeof plane);
        for (int planted = 0; planted < trial % 20; planted++) {
            noise[below(rows)] = (uint8_t)high_cut;
            noise[rows + below(64)] = (uint8_t)(low_cut + below(3) - 1);
        }
        note_number(kernels->flip(high_cut, low_cut, noise, rows, column, plane));
        note(column, sizeof column);
        note(plane, sizeof plane);
    }
}

#define GROUPS 3

static Level levels[MOST_CELLS + 4 * GROUPS];
static int64_t firsts[GROUPS + 1];

/* Random levels, in groups of which the first has the given depth. */
static Groups groups_with(int depth) {
    Groups groups = {levels, firsts, 1 + below(GROUPS), 0, {0, 0}};
    groups.variables = groups.count * GROUP - below(2) * below(GROUP);
    fill(&groups.step, sizeof groups.step);
    for (int group = 0; group < GROUPS; group++)
        firsts[group + 1] = firsts[group] + (group ? 1 + below(4) : depth);
    fill(levels, (size_t)(firsts[GROUPS] + 1) * sizeof *levels);
    return groups;
}

static void clear_unused_lanes(const Groups *groups) {
    for (int64_t k = firsts[groups->count - 1]; k < firsts[groups->count]; k++) {
        for (int lane = (groups->variables - 1) % GROUP + 1; lane < GROUP; lane++) {
            levels[k].edges[lane] = INT16_MAX;
            levels[k].climbs[lane] = 0;
            levels[k].floors[lane] = INT16_MIN;
        }
    }
}

static void try_draw_pair(const Kernels *kernels) {
    uint8_t values[2 * GROUPS * GROUP + SLACK];
    int32_t close_calls[GROUPS * GROUP + SLACK];
    int16_t noise[2 * GROUPS * GROUP];
    for (int depth = 1; depth <= MOST_CELLS; depth++) {
        Groups groups = groups_with(depth);
        int n = groups.count * GROUP;
        fill(values, sizeof values);
        fill(close_calls, sizeof close_calls);
        fill(noise, sizeof noise);
        for (int gap = 2 * SAFE_GAP; gap >= -1; gap--) {
            int group = below(groups.count), k = below(2 * GROUP);
            Level *level = levels + firsts[group];
            level->climbs[k % GROUP] = 0;
            level->edges[k % GROUP] = (int16_t)((noise[2 * GROUP * group + k] >> 1) + gap);
            clear_unused_lanes(&groups);
            note_number(
                kernels->draw_pair(&groups, (uint8_t *)noise, values, values + n, close_calls));
            note(values, sizeof values);
            note(close_calls, sizeof close_calls);
        }
    }
}

static void try_shift_pair(const Kernels *kernels) {
    uint8_t winner[GROUPS * GROUP], loser[GROUPS * GROUP];
    int32_t breaches[GROUPS * GROUP + SLACK];
    for (int trial = 0; trial < 2 * MOST_CELLS; trial++) {
        int depth = 1 + trial / 2;
        Groups groups = groups_with(depth);
        fill(breaches, sizeof breaches);
        /* Random floors are breached in nearly every row. These are near, or out of reach. */
        for (Level *level = levels; trial % 2 && level < levels + firsts[GROUPS]; level++) {
            for (int lane = 0; lane < GROUP; lane++) {
                level->climbs[lane] = (int16_t)(below(5) - 2);
                level->floors[lane] = (int16_t)(below(depth) ? INT16_MIN : -below(5));
            }
        }
        for (int i = 0; i < GROUPS * GROUP; i++) {
            winner[i] = (uint8_t)below(depth);
            loser[i] = (uint8_t)below(depth);
        }
        for (int i = groups.variables; i < GROUPS * GROUP; i++) winner[i] = loser[i] = 0;
        clear_unused_lanes(&groups);
        note_number(kernels->shift_pair(&groups, winner, loser, breaches));
        note(levels, (size_t)(firsts[GROUPS] + 1) * sizeof *levels);
        note(breaches, sizeof breaches);
    }
}

static void try_count_values(const Kernels *kernels) {
    uint8_t column[MOST_ROWS], skips[MOST_ROWS];
    uint32_t counts[16 + SLACK];
    for (int rows = 64; rows <= MOST_ROWS; rows += 64) {
        for (int size = 1; size <= 16; size++) {
            for (int trial = 0; trial < 3 * size; trial++) {
                int spread = 1 + trial / size; /* at 1, every row counts for one value */
                for (int row = 0; row < MOST_ROWS; row++) {
                    column[row] = (uint8_t)(below(spread) ? below(size) : trial % size);
                    skips[row] = below(spread) ? SKIP : 0;
                }
                fill(counts, sizeof counts);
                kernels->count_values(column, skips, rows, size, counts);
                note(counts, sizeof counts);
            }
        }
    }
}

static void try_count_ones(const Kernels *kernels) {
    uint64_t plane[MOST_ROWS / 64], flags[MOST_ROWS / 64];
    for (int trial = 0; trial < 100; trial++) {
        fill(plane, sizeof plane);
        fill(flags, sizeof flags);
        note_number(kernels->count_ones(plane, flags, 64 + trial % (MOST_ROWS / 64) * 64));
    }
}

static uint8_t columns[MOST_COLUMNS * MOST_ROWS];

static void try_zeros(void (*count_zeros)(const uint8_t *, int, int, uint8_t *)) {
    uint8_t totals[MOST_ROWS + SLACK];
    for (int rows = 64; rows <= MOST_ROWS; rows += 64) {
        for (int row = 0; row < rows; row++) {
            int leading = row == 5 ? MOST_COLUMNS : below(MOST_COLUMNS + 1);
            for (int i = 0; i < MOST_COLUMNS; i++)
                columns[i * rows + row] = (uint8_t)(i < leading || below(2) ? 0 : below(256));
        }
        for (int count = 0; count <= MOST_COLUMNS; count++) {
            fill(totals, sizeof totals);
            count_zeros(columns, count, rows, totals);
            note(totals, sizeof totals);
        }
    }
}

static void try_count_zeros(const Kernels *kernels) { try_zeros(kernels->count_zeros); }
static void try_leading_zeros(const Kernels *kernels) { try_zeros(kernels->count_leading_zeros); }

static void try_point_zeros(const Kernels *kernels) {
    int32_t point[100];
    for (int n = 1; n <= LENGTH(point); n++) {
        for (int leading = 0; leading <= n; leading++) {
            for (int i = 0; i < LENGTH(point); i++)
                point[i] = i < leading || below(2) ? 0 : 1 << below(24);
            note_number(kernels->count_point_zeros(point, n, 0));
            note_number(kernels->count_point_zeros(point, n, 1));
        }
    }
}

static void try_transpose(const Kernels *kernels) {
    static uint8_t points[64 * 256 + SLACK];
    const int strides[] = {16, 17, 100, 256};
    for (int rows = 64; rows <= MOST_ROWS; rows += 64) {
        fill(columns, 16 * MOST_ROWS);
        for (int first = 0; first < rows; first += 64) {
            for (int k = 0; k < LENGTH(strides); k++) {
                fill(points, sizeof points);
                kernels->transpose(columns + first, rows, points + k, strides[k]);
                note(points, sizeof points);
            }
        }
    }
}

static void try_draw_group(const Kernels *kernels) {
    static int32_t ties[8 * GROUP + SLACK];
    int16_t cuts[64 * GROUP], noise[8 * GROUP];
    uint8_t points[8 * 48 + SLACK];
    for (int trial = 0; trial < 4 * 64; trial++) {
        int depth = 1 + trial / 4, levels = cut_count(depth), count = 2 + 2 * (trial % 4);
        fill(noise, sizeof noise);
        fill(points, sizeof points);
        fill(ties, sizeof ties);
        for (int lane = 0; lane < GROUP; lane++)
            for (int level = 0, cut = INT16_MIN; level < levels; level++)
                cuts[level * GROUP + lane] = (int16_t)(cut += below(65536 / levels) * below(2));
        for (int planted = 0; levels && planted < 12; planted++) {
            int k = below(count * GROUP);
            noise[k] = (int16_t)(cuts[below(levels) * GROUP + k % GROUP] + below(3) - 1);
        }
        note_number(kernels->draw_group(cuts, depth, noise, count, points, 48, ties));
        note(points, sizeof points);
        note(ties, sizeof ties);
    }
}

static void try_count_group(const Kernels *kernels) {
    static int32_t starts[512];
    static uint32_t counts[64 * GROUP + SLACK];
    for (int depth = 1; depth <= 64; depth++) {
        int count = depth % 4 ? 1 + below(512) : 512;
        for (int k = 0; k < 1024; k++) columns[k] = (uint8_t)(depth % 8 ? below(depth) : 0);
        for (int k = 0; k < count; k++) starts[k] = below(1024 - 2 * GROUP);
        fill(counts, sizeof counts);
        kernels->count_group(columns, starts, count, depth, counts);
        note(counts, sizeof counts);
    }
}

static double table[65 * GROUP];

/* Rows of random sizes, one of which lies wholly at or below its border. */
static Borders random_table(int depth) {
    Borders borders;
    borders.least_size = 0;
    for (int lane = 0; lane < GROUP; lane++) {
        int size = 1 + below(depth);
        borders.sizes[lane] = size;
        borders.lowers[lane] = size > 1 ? 0.1 / (size - 1) : 0;
        borders.uppers[lane] = size > 1 ? 0.9 : 1;
        borders.rooms[lane] = 1 - borders.lowers[lane] * size;
        for (int value = 0; value <= depth; value++) {
            double share = lane == depth ? 1e-9 : next_unit(&stream) / (1 + below(2) * size);
            table[value * GROUP + lane] = value < size ? share : 0;
        }
    }
    return borders;
}

static void try_restrict_group(const Kernels *kernels) {
    for (int depth = 1; depth <= 64; depth++) {
        Borders borders = random_table(depth);
        kernels->restrict_group(table, depth, &borders);
        note(table, (size_t)(depth + 1) * GROUP * sizeof *table);
    }
}

static void try_cut_group(const Kernels *kernels) {
    int16_t cuts[64 * GROUP];
    for (int depth = 1; depth <= 64; depth++) {
        random_table(depth);
        fill(cuts, sizeof cuts);
        kernels->cut_group(table, depth, cuts);
        note(cuts, sizeof cuts);
    }
}

static void try_widen_groups(const Kernels *kernels) {
    uint8_t bytes[GROUPS * GROUP];
    int32_t values[GROUPS * GROUP + SLACK];
    for (int groups = 0; groups <= GROUPS; groups++) {
        fill(bytes, sizeof bytes);
        fill(values, sizeof values);
        kernels->widen_groups(bytes, groups, values);
        note(values, sizeof values);
    }
}

static void try_row_zeros(const Kernels *kernels) {
    double totals[4] = {0};
    for (int n = 1; n <= 140; n++) {
        for (int leading = 0; leading <= n + 1; leading += 1 + below(4)) {
            for (int k = 0; k < 3 * 160 + SLACK; k++)
                columns[k] = (uint8_t)(k % 160 < leading || below(2) ? 0 : below(256));
            kernels->count_row_zeros(columns, n, 160, 3, below(2), totals);
            note(totals, sizeof totals);
        }
    }
}

static const struct {
    const char *name;
    void (*run)(const Kernels *kernels);
} TRIALS[] = {
    {"fill_random", try_fill_random},
    {"look_up", try_look_up},
    {"search", try_search},
    {"flip", try_flip},
    {"draw_pair", try_draw_pair},
    {"shift_pair", try_shift_pair},
    {"count_values", try_count_values},
    {"count_ones", try_count_ones},
    {"count_zeros", try_count_zeros},
    {"count_leading_zeros", try_leading_zeros},
    {"count_point_zeros", try_point_zeros},
    {"transpose", try_transpose},
    {"draw_group", try_draw_group},
    {"count_group", try_count_group},
    {"restrict_group", try_restrict_group},
    {"cut_group", try_cut_group},
    {"count_row_zeros", try_row_zeros},
    {"widen_groups", try_widen_groups},
};
_Static_assert(sizeof(Kernels) == (1 + LENGTH(TRIALS)) * sizeof(void *), "a kernel has no trial");

/* Without an operating system there is no printf. */
static void print(const char *text) {
    while (*text) putchar(*text++);
}

static int failures;

static uint64_t digest_of(const Kernels *kernels, int trial) {
    const Key key = {{1, 2, 3}};
    stream = open_stream(&key, 0, 0, 0);
    digest = 0;
    TRIALS[trial].run(kernels);
    return digest;
}

static void expect(int is_right, const char *name) {
    if (is_right) return;
    failures++;
    print("WRONG:");
    print(name);
    print(" ");
}

static uint64_t answers[LENGTH(TRIALS)];

static void check(const Kernels *kernels) {
    print(kernels->name);
    print(" ");
    for (int k = 0; k < LENGTH(TRIALS) && kernels != &portable_kernels; k++)
        expect(digest_of(kernels, k) == answers[k], TRIALS[k].name);
}

#if __STDC_HOSTED__
static void visit(void *visits, int thread, int64_t item) {
    ((int *)visits)[item] += 0 <= thread && thread < 4;
}

static void check_threads(void) {
    static int visits[10000];
    const int count = LENGTH(visits);
    expect(run_tasks(visit, visits, count, 4, clock_seconds() + 600) == count, "threads");
    expect(run_tasks(visit, visits, count, 1, clock_seconds()) == 1, "deadline");
    int wrong = 0;
    for (int k = 0; k < count; k++) wrong += visits[k] != 1 + (k == 0);
    expect(wrong == 0, "visits");
}
#endif

int main(void) {
    uint64_t all = 0;
    for (int k = 0; k < LENGTH(TRIALS); k++) {
        answers[k] = digest_of(&portable_kernels, k);
        all = scramble(all + answers[k]);
    }
    print("ran ");
    for (int rank = 0; usable_kernels(rank); rank++) check(usable_kernels(rank));
#if __STDC_HOSTED__
    check_threads();
#endif
    print("to ");
    for (int shift = 60; shift >= 0; shift -= 4) putchar("0123456789abcdef"[all >> shift & 15]);
    print("\n");
    return failures != 0;
}
