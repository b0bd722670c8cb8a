from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "random.h" nogil:
    enum: LANES

    ctypedef struct Key:
        uint64_t words[3]

    ctypedef struct Stream:
        uint64_t a, b, c, counter

    ctypedef struct Lanes:
        uint64_t a[LANES]
        uint64_t b[LANES]
        uint64_t c[LANES]
        uint64_t counter

    uint64_t next_word(Stream *stream)
    double word_to_unit(uint64_t word)
    double next_unit(Stream *stream)
    uint32_t next_below(Stream *stream, uint32_t bound)
    uint64_t scramble(uint64_t word)
    Stream open_stream(const Key *key, uint64_t purpose, uint64_t draw, uint64_t block)
    void seed_lanes(Lanes *lanes, Stream *seeds)


cdef extern from "kernels.h" nogil:
    enum:
        MOST_ROWS
        GROUP
        TABLE_PADDING
        FEW_VALUES
        MOST_CELLS
        SKIP

    ctypedef struct Level:
        int16_t edges[GROUP]
        int16_t climbs[GROUP]
        int16_t floors[GROUP]

    ctypedef struct Step:
        int16_t whole, fraction

    ctypedef struct Groups:
        Level *levels
        const int64_t *firsts
        int count, variables
        Step step

    ctypedef struct Borders:
        double sizes[GROUP]
        double lowers[GROUP]
        double uppers[GROUP]
        double rooms[GROUP]
        int least_size

    ctypedef struct Kernels:
        const char *name
        void (*fill_random)(Lanes *lanes, uint64_t *words, Py_ssize_t steps) noexcept nogil
        int (*look_up)(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                       uint8_t *column, uint64_t *ties) noexcept nogil
        int (*search)(const uint8_t *table, int cells, const uint8_t *noise, int rows,
                      uint8_t *column, uint64_t *ties) noexcept nogil
        int (*flip)(int8_t high_cut, int8_t low_cut, const uint8_t *noise, int rows,
                    uint8_t *column, uint64_t *plane) noexcept nogil
        int (*draw_pair)(const Groups *groups, const uint8_t *noise, uint8_t *first,
                         uint8_t *second, int32_t *close_calls) noexcept nogil
        int (*shift_pair)(const Groups *groups, const uint8_t *winner, const uint8_t *loser,
                          int32_t *breaches) noexcept nogil
        void (*count_values)(const uint8_t *column, const uint8_t *skips, int rows, int size,
                             uint32_t *counts) noexcept nogil
        uint32_t (*count_ones)(const uint64_t *plane, const uint64_t *flags,
                               int rows) noexcept nogil
        void (*count_zeros)(const uint8_t *columns, int count, int rows,
                            uint8_t *totals) noexcept nogil
        void (*count_leading_zeros)(const uint8_t *columns, int count, int rows,
                                    uint8_t *totals) noexcept nogil
        int32_t (*count_point_zeros)(const int32_t *point, int32_t n, int leading) noexcept nogil
        void (*transpose)(const uint8_t *columns, int rows, uint8_t *points,
                          Py_ssize_t stride) noexcept nogil
        int (*draw_group)(const int16_t *cuts, int depth, const int16_t *noise, int count,
                          uint8_t *points, Py_ssize_t stride, int32_t *ties) noexcept nogil
        void (*count_group)(const uint8_t *points, const int32_t *starts, int count, int depth,
                            uint32_t *counts) noexcept nogil
        void (*restrict_group)(double *table, int depth, const Borders *borders) noexcept nogil
        void (*cut_group)(const double *table, int depth, int16_t *cuts) noexcept nogil
        void (*count_row_zeros)(const uint8_t *points, int32_t n, Py_ssize_t stride, int count,
                                int leading, double *totals) noexcept nogil
        void (*widen_groups)(const uint8_t *bytes, Py_ssize_t groups,
                             int32_t *values) noexcept nogil

    int lowest_bit(uint64_t word)
    void PREFETCH(const void *address)
    bint RARELY(bint condition)


# The first part of a stream's address, which keeps the uses of one key apart.
cdef enum Purpose:
    FOR_VALUES
    FOR_EXCEPTIONS
    FOR_TIES
    FOR_CLOSE_CALLS
    FOR_PLACES  # within a cell that several values share

ctypedef void (*Task)(void *context, int thread, int64_t item) noexcept nogil

cdef const Kernels *kernels

cdef Key make_key(words) except *
cdef void *allocate(list owner, Py_ssize_t size) except NULL
cdef void *allocate_zeros(list owner, Py_ssize_t size) except NULL
cdef void **slot_of_thread() noexcept nogil
cpdef double now() noexcept nogil
cdef int threads_for(double seconds, int most) noexcept nogil
cdef int64_t share_out(Task task, void *context, int64_t count, int threads,
                       double deadline) noexcept nogil
