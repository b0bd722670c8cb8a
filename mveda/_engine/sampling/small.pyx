"""A small population, stored in rows, so that a vector holds many variables of one point.

It keeps a copy of the model with a level for each value. So counts, the restriction and running
sums are vector code too, and no step costs a call for each variable. A draw compares 16 random bits
with the rounded running sums. If they equal one, it takes more bits and the float64 frequencies.
"""

cimport cython

from mveda._engine.kernels.bindings cimport (
    FOR_VALUES,
    GROUP,
    LANES,
    MOST_ROWS,
    Lanes,
    allocate_zeros,
    kernels,
    make_key,
    next_unit,
    open_stream,
    seed_lanes,
    share_out,
    threads_for,
)
from mveda._engine.problems cimport CostFunction
from mveda._engine.rows cimport Rows, copy_bytes
from mveda._engine.sampling.population cimport Population
from mveda._engine.sampling.sums cimport search_exactly

cdef enum:
    MOST_VALUES = 64
    MOST_ENTRIES = 1 << 20  # of the model, and of the points: an iteration is then never long
    TOGETHER = 64  # points that are drawn at a time, so that their random bits stay in the cache


# The points first..stop-1 are to be evaluated, `share` of them in each task.
cdef struct Sweep:
    void *problem
    const uint8_t *points
    Py_ssize_t n, stride, first, stop, share
    double sign
    double *costs


cdef bint suits_rows(Model model, Py_ssize_t size) noexcept:
    """Whether this layout is the faster one. Seeded results depend on the answer.

    Its measured gain over columns is about (size + 200) / (size + 50) with up to four values, and
    (size + 70) / (size + 30) with more. The lanes without a variable are lost from that.
    """
    cdef Py_ssize_t n = model.n, lanes = (n + GROUP - 1) // GROUP * GROUP
    if model.largest_size > MOST_VALUES or n > MOST_ENTRIES // max(size, model.largest_size):
        return False
    if model.largest_size <= 4:
        return size <= 512 and n * (size + 200) >= lanes * (size + 50)
    return size <= 256 and n * (size + 70) >= lanes * (size + 30)


cdef Draw population_for(Model model, key, Py_ssize_t size, int threads):
    """One in the faster layout."""
    return (SmallPopulation if suits_rows(model, size) else Population)(model, key, size, threads)


@cython.final
cdef class SmallPopulation(Draw):
    def __init__(self, Model model, key, Py_ssize_t size, int threads):
        self.model, self.key, self.size, self.threads = model, make_key(key), size, threads
        self.memory = memory = []
        self.groups = (model.n + GROUP - 1) // GROUP
        self.stride = self.groups * GROUP
        self.firsts = <int32_t *>allocate_zeros(memory, (self.groups + 1) * sizeof(int32_t))
        self.borders = <Borders *>allocate_zeros(memory, self.groups * sizeof(Borders))
        cdef Py_ssize_t group, i
        for group in range(self.groups):
            self.firsts[group + 1] = self.firsts[group] + set_borders(
                &self.borders[group], model, group * GROUP
            )
        cdef Py_ssize_t entries = self.firsts[self.groups] * GROUP
        self.frequencies = <double *>allocate_zeros(memory, entries * sizeof(double))
        self.cuts = <int16_t *>allocate_zeros(memory, (entries + 2 * self.stride) * sizeof(int16_t))
        entries = model.largest_size * GROUP
        self.counts = <uint32_t *>allocate_zeros(memory, entries * sizeof(uint32_t))
        self.selected = <int32_t *>allocate_zeros(memory, (size + 1) * sizeof(int32_t))
        # Points are drawn in pairs, and a kernel may read a whole vector past the last.
        self.points = <uint8_t *>allocate_zeros(memory, (size + 1) * self.stride + 64)
        for i in range(model.n, self.stride):
            self.table_of(self.groups - 1)[i % GROUP] = 1

    cdef int depth_of(self, Py_ssize_t group) noexcept nogil:
        return self.firsts[group + 1] - self.firsts[group]

    cdef double *table_of(self, Py_ssize_t group) noexcept nogil:
        return self.frequencies + self.firsts[group] * GROUP

    cdef uint8_t *point_at(self, Py_ssize_t row) noexcept nogil:
        return self.points + row * self.stride

    cdef void set_key(self, Key key) noexcept nogil:
        self.key = key

    cdef void prepare(self) noexcept nogil:
        cdef Py_ssize_t group
        for group in range(self.groups):
            copy_group(self, group, to_table=True)
        # In a pass of its own, since a vector cannot be read at once from numbers just written.
        for group in range(self.groups):
            kernels.cut_group(self.table_of(group), self.depth_of(group), cuts_of(self, group))

    cdef void seek(self, uint64_t draw, bint is_read_twice=False) noexcept nogil:
        self.draw, self.is_drawn = draw, False

    cdef void fill(self) noexcept nogil:
        """Draw all points, unless that is done."""
        if self.is_drawn:
            return
        self.is_drawn = True
        cdef Stream stream = open_stream(&self.key, FOR_VALUES, self.draw, 0)
        cdef Lanes lanes
        cdef uint64_t words[TOGETHER * LANES + 8]
        cdef uint64_t *aligned = words + -<size_t>&words[0] % 64 // 8
        cdef const int16_t *noise = <int16_t *>aligned
        cdef int32_t ties[TOGETHER * GROUP]
        cdef Py_ssize_t group, first, count, k, i, pairs_end = self.size + self.size % 2
        seed_lanes(&lanes, &stream)
        for group in range(self.groups):
            first = 0
            while first < pairs_end:
                count = min(<Py_ssize_t>TOGETHER, pairs_end - first)
                kernels.fill_random(&lanes, aligned, count)
                for k in range(kernels.draw_group(
                    cuts_of(self, group), self.depth_of(group), noise, count,
                    self.point_at(first) + group * GROUP, self.stride, ties,
                )):
                    i = group * GROUP + ties[k] % GROUP
                    if i < self.model.n:
                        self.point_at(first + ties[k] // GROUP)[i] = self.decide(
                            i, noise[ties[k]], &stream
                        )
                first += count

    cdef int decide(self, Py_ssize_t i, int16_t bits, Stream *stream) noexcept nogil:
        """The value of a variable whose random bits equal one of its cuts."""
        cdef const double *column = self.table_of(i // GROUP) + i % GROUP
        cdef double sums[MOST_VALUES]
        cdef double total = 0
        cdef int value, size = self.model.sizes[i]
        for value in range(size):
            total += column[value * GROUP]
            sums[value] = total
        return search_exactly(sums, size, (bits + 32768 + next_unit(stream)) / 65536)

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        self.fill()
        copy_bytes(self.point_at(first), self.model.n, self.stride, count, out)

    cdef Py_ssize_t evaluate(self, CostFunction problem, Py_ssize_t first, Py_ssize_t count,
                             double sign, double *costs, double deadline) noexcept nogil:
        self.fill()
        cdef int threads = threads_for(count * problem.seconds_per_point, self.threads)
        cdef Py_ssize_t share = TOGETHER if threads > 1 else MOST_ROWS
        cdef Sweep sweep = Sweep(
            <void *>problem, self.points, self.model.n, self.stride, first, first + count, share,
            sign, costs,
        )
        if count <= share:
            evaluate_share(&sweep, 0, 0)
            return count
        cdef int64_t tasks = (count + share - 1) // share
        tasks = share_out(evaluate_share, &sweep, tasks, min(threads, tasks), deadline)
        return min(count, tasks * share)

    cdef void select(self, const uint8_t *flags) noexcept nogil:
        """Say which points `count` is to count."""
        cdef int32_t *selected = self.selected
        cdef int row, found = 0, stride = self.stride
        for row in range(self.size):
            selected[found] = row * stride
            found += flags[row]
        self.selected_count = found

    cdef const uint32_t *count(self, Py_ssize_t group) noexcept nogil:
        """How many selected points have each value, laid out like the group's table."""
        kernels.count_group(self.points + group * GROUP, self.selected, self.selected_count,
                            self.depth_of(group), self.counts)
        return self.counts

    cdef void restrict(self, Py_ssize_t group) noexcept nogil:
        """Restrict a group's changed table, and let the model and the draws follow it."""
        kernels.restrict_group(self.table_of(group), self.depth_of(group), &self.borders[group])
        kernels.cut_group(self.table_of(group), self.depth_of(group), cuts_of(self, group))
        copy_group(self, group, to_table=False)


cdef inline void copy_group(SmallPopulation population, Py_ssize_t group,
                            bint to_table) noexcept nogil:
    """Copy a group's frequencies between the model's rows and the group's table."""
    cdef double *table = population.table_of(group)
    cdef double *row = &population.model.frequencies[population.model.starts[group * GROUP]]
    cdef const int32_t *sizes = &population.model.sizes[group * GROUP]
    cdef Py_ssize_t depth = population.depth_of(group), lane, value
    if population.borders[group].least_size == depth:  # the compiler unrolls the lanes
        for value in range(depth):
            for lane in range(GROUP):
                copy_entry(&row[lane * depth + value], &table[value * GROUP + lane], to_table)
        return
    for lane in range(min(<Py_ssize_t>GROUP, population.model.n - group * GROUP)):
        for value in range(sizes[lane]):
            copy_entry(&row[value], &table[value * GROUP + lane], to_table)
        row += sizes[lane]


cdef inline void copy_entry(double *in_row, double *in_table, bint to_table) noexcept nogil:
    if to_table:
        in_table[0] = in_row[0]
    else:
        in_row[0] = in_table[0]


cdef inline int16_t *cuts_of(SmallPopulation population, Py_ssize_t group) noexcept nogil:
    """A group has up to two more levels of cuts than of values."""
    return population.cuts + (population.firsts[group] + 2 * group) * GROUP


cdef int set_borders(Borders *borders, Model model, Py_ssize_t first) noexcept:
    """Returns the group's largest size. A lane without a variable has one value."""
    cdef int lane, size, depth = 1
    borders.least_size = MOST_VALUES
    for lane in range(GROUP):
        size = model.sizes[first + lane] if first + lane < model.n else 1
        depth, borders.least_size = max(depth, size), min(borders.least_size, size)
        borders.sizes[lane] = size
        borders.lowers[lane] = model.margin / (size - 1) if size > 1 else 0
        borders.uppers[lane] = 1 - model.margin if size > 1 else 1
        borders.rooms[lane] = max(1 - borders.lowers[lane] * size, 0.0)
    if first + GROUP > model.n:
        borders.least_size = 0
    return depth


cdef void evaluate_share(void *context, int thread, int64_t task) noexcept nogil:
    cdef const Sweep *sweep = <Sweep *>context
    cdef Py_ssize_t first = sweep.first + task * sweep.share, k
    cdef int count = min(sweep.share, sweep.stop - first)
    cdef double *costs = sweep.costs + first
    cdef double sign = sweep.sign
    (<CostFunction>sweep.problem).evaluate_rows(
        sweep.points + first * sweep.stride, sweep.n, sweep.stride, count, costs
    )
    for k in range(count):
        costs[k] *= sign
