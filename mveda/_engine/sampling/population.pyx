"""A population in columns, in blocks that need not be stored.

Each block comes from its own random stream, so it is drawn when needed, on any thread. To count
the selected points it is read again if it was stored, and else drawn again: the result is the same.
Where all variables are binary, it is stored as planes, which are its columns at one bit a value.
"""

from libc.math cimport INFINITY

from mveda._engine.kernels.bindings cimport MOST_ROWS, Key, Task, make_key, share_out, threads_for
from mveda._engine.model cimport Model
from mveda._engine.problems cimport CostFunction
from mveda._engine.rows cimport Rows, copy_block, rows_of
from mveda._engine.sampling.sampler cimport SMALL_POPULATION

import numpy as np

# Long columns matter more than a block that fits a core's own cache, up to about this size.
cdef Py_ssize_t BLOCK_BYTES = 1 << 22
cdef Py_ssize_t MOST_STORED_BYTES = 1 << 27
cdef double SECONDS_PER_BYTE_WRITTEN = 1e-10


# One pass over the points first..stop-1, a block at a time.
cdef struct Sweep:
    void *population
    Py_ssize_t first, stop
    Rows out
    void *problem
    double sign
    double *costs
    const uint8_t *flags


cdef class Population(Draw):
    def __init__(self, Model model, key, Py_ssize_t size, int threads):
        self.size = size
        self.rows = 64
        while self.rows < min(size, MOST_ROWS) and 2 * self.rows * model.n <= BLOCK_BYTES:
            self.rows *= 2
        cdef Py_ssize_t blocks = max(1, (size + self.rows - 1) // self.rows)
        self.threads = min(threads, blocks)
        self.sampler = Sampler(model, self.rows, size)
        self.sampler.key = make_key(key)
        # Transposing reads 16 columns at a time, and threads must not share a line of counts.
        cdef Py_ssize_t block_bytes = (self.sampler.uppers[model.n] + 15) * self.rows
        fits = blocks * block_bytes <= MOST_STORED_BYTES
        in_planes = fits and size > SMALL_POPULATION and model.largest_size <= 2
        self.planes = np.empty((blocks if in_planes else 0, model.n * self.rows // 64), np.uint64)
        self.has_planes = np.zeros(self.planes.shape[0], np.uint8)
        slots = blocks if fits and not in_planes else self.threads
        # NumPy asks for huge pages. The blocks start on a cache line.
        memory = np.zeros(slots * block_bytes + 64, np.uint8)
        skip = -<size_t>rows_of(memory).data % 64
        self.storage = memory[skip:skip + slots * block_bytes].reshape(slots, block_bytes)
        self.held = np.empty(slots, np.int64)
        self.held[:] = -1
        self.counts = np.zeros((self.threads, model.frequencies.shape[0] + 16), np.uint32)
        self.marks = np.empty((self.threads, model.n * self.rows // 8 + 64), np.uint8)

    cdef void set_key(self, Key key) noexcept nogil:
        self.sampler.key = key

    cdef void prepare(self) noexcept nogil:
        self.sampler.prepare()

    cdef void seek(self, uint64_t draw, bint is_read_twice=False) noexcept nogil:
        self.draw = draw
        self.held[:] = -1
        self.has_planes[:] = False
        self.keeps_planes = is_read_twice and self.planes.shape[0] and not self.sampler.narrow_count
        # Settled variables are counted without their columns, so storing them only fills caches.
        self.is_stored = (
            is_read_twice
            and not self.keeps_planes
            and self.held.shape[0] * self.rows >= self.size
            and 4 * self.sampler.settled.count < 3 * self.sampler.model.n
        )

    cdef int64_t slot_for(self, int thread, int64_t index) noexcept nogil:
        return index if self.is_stored else thread

    cdef Block block_in(self, int64_t slot) noexcept nogil:
        return Block(
            &self.storage[slot, 0], self.sampler.uppers, self.sampler.model.n, self.rows
        )

    cdef Block fetch(self, int thread, int64_t index) noexcept nogil:
        cdef int64_t slot = self.slot_for(thread, index)
        cdef Block block = self.block_in(slot)
        cdef uint64_t *planes = NULL
        if self.held[slot] != index:
            if self.keeps_planes and not self.has_planes[index]:
                planes, self.has_planes[index] = &self.planes[index, 0], True
            self.sampler.draw_block(&block, self.draw, index, planes)
            self.held[slot] = index
        return block

    cdef void write(self, Py_ssize_t first, Py_ssize_t count, Rows out) noexcept nogil:
        cdef Sweep sweep
        sweep.first, sweep.stop, sweep.out = first, first + count, out
        cdef double seconds = self.sampler.model.n * out.itemsize * SECONDS_PER_BYTE_WRITTEN
        run_sweep(self, &sweep, write_block, seconds, INFINITY)

    cdef Py_ssize_t evaluate(self, CostFunction problem, Py_ssize_t first, Py_ssize_t count,
                             double sign, double *costs, double deadline) noexcept nogil:
        cdef Sweep sweep
        sweep.first, sweep.stop = first, first + count
        sweep.problem, sweep.sign, sweep.costs = <void *>problem, sign, costs
        return run_sweep(self, &sweep, evaluate_block, problem.seconds_per_point, deadline) - first

    cdef Py_ssize_t count(self, const uint8_t *flags, Py_ssize_t first, uint32_t *totals,
                          double deadline) noexcept nogil:
        """Add the flagged points' values to `totals`, from the block that holds point `first` on.

        Returns the point to go on from. `flags` is padded with zeros to whole blocks.
        """
        cdef Sweep sweep
        sweep.first, sweep.stop, sweep.flags = first, self.size, flags
        cdef Py_ssize_t reached = run_sweep(self, &sweep, count_block, 0, deadline), k
        cdef uint32_t *counts
        cdef int thread
        for thread in range(threads_needed(self, &sweep, 0)):
            counts = &self.counts[thread, 0]
            for k in range(self.sampler.model.frequencies.shape[0]):
                totals[k] += counts[k]
                counts[k] = 0
        return reached


cdef int threads_needed(Population population, const Sweep *sweep,
                        double seconds_per_point) noexcept nogil:
    seconds_per_point += population.sampler.seconds_per_point
    return threads_for((sweep.stop - sweep.first) * seconds_per_point, population.threads)


cdef Py_ssize_t run_sweep(Population population, Sweep *sweep, Task task, double seconds_per_point,
                          double deadline) noexcept nogil:
    """Run `task` on each block of the sweep until the deadline. Returns the point reached."""
    cdef Py_ssize_t rows = population.rows, first_block = sweep.first // rows
    cdef Py_ssize_t blocks = (sweep.stop + rows - 1) // rows - first_block
    cdef int threads = threads_needed(population, sweep, seconds_per_point)
    sweep.population = <void *>population
    blocks = share_out(task, sweep, blocks, threads, deadline)
    return min(sweep.stop, (first_block + blocks) * rows)


cdef inline int64_t block_index(const Sweep *sweep, int64_t item) noexcept nogil:
    return sweep.first // (<Population>sweep.population).rows + item


cdef void write_block(void *context, int thread, int64_t item) noexcept nogil:
    cdef const Sweep *sweep = <Sweep *>context
    cdef int64_t index = block_index(sweep, item)
    cdef Block block = (<Population>sweep.population).fetch(thread, index)
    cdef Py_ssize_t base = index * block.rows, first = max(sweep.first, base)
    cdef Rows out = sweep.out
    out.data += (first - sweep.first) * block.n * out.itemsize
    copy_block(&block, first - base, min(sweep.stop, base + block.rows) - first, out)


cdef void evaluate_block(void *context, int thread, int64_t item) noexcept nogil:
    cdef const Sweep *sweep = <Sweep *>context
    cdef int64_t index = block_index(sweep, item)
    cdef Block block = (<Population>sweep.population).fetch(thread, index)
    cdef Py_ssize_t base = index * block.rows, point
    cdef Py_ssize_t first = max(sweep.first, base), stop = min(sweep.stop, base + block.rows)
    cdef double values[MOST_ROWS]
    cdef double sign = sweep.sign
    (<CostFunction>sweep.problem).evaluate_block(&block, values)
    for point in range(first, stop):
        sweep.costs[point] = sign * values[point - base]


cdef void count_block(void *context, int thread, int64_t item) noexcept nogil:
    count_flagged(<Population>(<Sweep *>context).population, (<Sweep *>context).flags, thread,
                  block_index(<Sweep *>context, item))


cdef inline void count_flagged(Population population, const uint8_t *flags, int thread,
                               int64_t index) noexcept nogil:
    cdef int64_t slot = population.slot_for(thread, index)
    cdef Block block = population.block_in(slot)
    cdef const uint64_t *planes = NULL
    if population.keeps_planes and population.has_planes[index]:
        planes = &population.planes[index, 0]
    cdef bint is_drawn = population.held[slot] == index or planes != NULL
    population.sampler.count_block(
        &block, planes, population.draw, index, is_drawn, flags + index * block.rows,
        &population.counts[thread, 0], &population.marks[thread, 0],
    )
    if not is_drawn:
        population.held[slot] = -1
