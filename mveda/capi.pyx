"""The interface for Cython, which capi.pxd documents. It checks arguments and calls the core.

A handle is a reference to one of the classes below.
"""

from cpython.exc cimport PyErr_SetInterrupt
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport INT64_MAX, uint8_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from mveda._engine.evaluators cimport Evaluator
from mveda._engine.kernels.bindings cimport FOR_TIES, Key, Stream, open_stream
from mveda._engine.loop cimport Limits, loop
from mveda._engine.model cimport Model, restrict_row
from mveda._engine.rows cimport Rows
from mveda._engine.sampling.draw cimport Draw
from mveda._engine.sampling.small cimport population_for
from mveda._engine.selection cimport flag_lowest
from mveda._engine.strategy cimport Strategy

import numpy as np

from mveda import _arguments, _core
from mveda._methods.paper.updates import Cga, Pbil, Umda
from mveda._space import frequencies as _frequencies

cdef int64_t MOST_VARIABLES = _arguments.MOST_VARIABLES, MOST_CHOICES = _arguments.MOST_CHOICES
cdef int64_t MOST_FREQUENCIES = _arguments.MOST_FREQUENCIES, MOST_POINTS = _arguments.MOST_POINTS
cdef int MOST_THREADS = _arguments.MOST_THREADS
cdef double SUM_TOLERANCE = _frequencies.SUM_TOLERANCE

cdef enum Method:
    UMDA
    PBIL
    CGA

# The start of NumPy's public `bitgen_t`, declared here so that building needs no NumPy.
cdef struct BitGenerator:
    void *state
    uint64_t (*next_uint64)(void *state) noexcept nogil

cdef struct Call:
    Objective objective
    void *data


cdef const char *explain(Status status) noexcept nogil:
    if status == OK:
        return "success"
    if status == NULL_POINTER:
        return "a handle, an array or the objective is NULL"
    if status == BAD_SIZES:
        return "there must be 1 to 2**22 sizes, each from 1 to 2**24, with a sum of at most 2**27"
    if status == BAD_COUNT:
        return "the number of points is out of range, or that of the points to select"
    if status == BAD_FREQUENCIES:
        return "a frequency is NaN, or a row to sample from is not a distribution"
    if status == BAD_MARGIN:
        return "margin must be DEFAULT_MARGIN, or from 0 to (r - 1) / r for the least r above 1"
    if status == BAD_RATE:
        return "learning_rate must be from 0 to 1, and hypothetical_size finite and above 0"
    if status == BAD_DIRECTION:
        return "direction must be MINIMIZE or MAXIMIZE"
    if status == BAD_THREADS:
        return "threads must be from 1 to 256"
    if status == IN_USE:
        return "another call is using this handle"
    if status == NO_MEMORY:
        return "there is not enough memory"
    if status == INTERRUPTED:
        return "a signal handler raised an exception, as on Ctrl-C"
    return "this is not a status"


cdef Status check_sizes(const int32_t *sizes, intptr_t n) noexcept nogil:
    cdef int64_t total = 0
    cdef intptr_t i
    if not 1 <= n <= MOST_VARIABLES:
        return BAD_SIZES
    for i in range(n):
        if not 1 <= sizes[i] <= MOST_CHOICES:
            return BAD_SIZES
        total += sizes[i]
    return OK if total <= MOST_FREQUENCIES else BAD_SIZES


cdef Status settle_margin(double *margin, const int32_t *sizes, intptr_t n) noexcept nogil:
    """What `margin_for` does, without the GIL."""
    cdef double most = 1
    cdef intptr_t i
    if margin[0] == <double>DEFAULT_MARGIN:
        margin[0] = 1.0 / max(n, 3)
        return OK
    for i in range(n):
        if sizes[i] > 1:
            most = min(most, (sizes[i] - 1.0) / sizes[i])
    if not 0 <= margin[0] <= most + 1e-15:
        return BAD_MARGIN
    margin[0] = min(margin[0], most)
    return OK


cdef bint is_distribution(const double *row, int32_t size) noexcept nogil:
    cdef double total = 0
    cdef int32_t value
    for value in range(size):
        if not row[value] >= 0:
            return False
        total += row[value]
    return fabs(total - 1) <= SUM_TOLERANCE


cdef class _Handle:
    cdef PyThread_type_lock lock

    def __cinit__(self):
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)


cdef inline bint enter(void *handle) noexcept nogil:
    return PyThread_acquire_lock((<_Handle>handle).lock, NOWAIT_LOCK)


cdef inline Status leave(void *handle, Status status) noexcept nogil:
    PyThread_release_lock((<_Handle>handle).lock)
    return status


cdef void *hand_over(_Handle handle) noexcept:
    Py_INCREF(handle)
    return <void *>handle


cdef void take_back(void *handle) noexcept nogil:
    if handle != NULL:
        with gil:
            Py_DECREF(<object>handle)


cdef Status status_of(error) noexcept:
    """With its arguments checked, a constructor fails only for memory or a signal."""
    if isinstance(error, MemoryError):
        return NO_MEMORY
    if isinstance(error, KeyboardInterrupt):
        PyErr_SetInterrupt()  # so that Python raises it again when it next runs
    return INTERRUPTED


cdef object array_of(const int32_t *sizes, intptr_t n):
    cdef int32_t[::1] copy = np.empty(n, np.int32)
    memcpy(&copy[0], sizes, n * sizeof(int32_t))
    return np.asarray(copy)


cdef class _Rng(_Handle):
    cdef object owner
    cdef BitGenerator *bits

    def __init__(self, number):
        self.owner = np.random.default_rng(number).bit_generator
        self.bits = <BitGenerator *>PyCapsule_GetPointer(self.owner.capsule, "BitGenerator")


cdef Status seed(Rng **rng, uint64_t number) noexcept nogil:
    if rng == NULL:
        return NULL_POINTER
    with gil:
        try:
            rng[0] = <Rng *>hand_over(_Rng(number))
        except BaseException as error:
            return status_of(error)
    return OK


cdef void free_rng(Rng *rng) noexcept nogil:
    take_back(rng)


cdef Key next_key(void *rng) noexcept nogil:
    """The words that `random_key` takes from a generator."""
    cdef BitGenerator *bits = (<_Rng>rng).bits
    cdef Key key
    cdef int k
    PyThread_acquire_lock((<_Rng>rng).lock, WAIT_LOCK)
    for k in range(3):
        key.words[k] = bits.next_uint64(bits.state)
    leave(rng, OK)
    return key


cdef class _Sampler(_Handle):
    cdef Model model
    cdef Draw population

    def __init__(self, sizes, count, threads):
        self.model = Model(sizes, 0)
        self.population = population_for(self.model, [0, 0, 0], count, threads)

    cdef Status draw(self, const double *frequencies, Rng *rng, int32_t *points) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.model.n):
            if not is_distribution(frequencies + self.model.starts[i], self.model.sizes[i]):
                return BAD_FREQUENCIES
        memcpy(&self.model.frequencies[0], frequencies,
               self.model.frequencies.shape[0] * sizeof(double))
        self.population.set_key(next_key(rng))
        self.population.prepare()
        self.population.seek(0)
        self.population.write(0, self.population.size, Rows(<char *>points, sizeof(int32_t)))
        return OK


cdef Status new_sampler(Sampler **sampler, const int32_t *sizes, intptr_t n, intptr_t count,
                        int threads) noexcept nogil:
    if sampler == NULL or sizes == NULL:
        return NULL_POINTER
    if check_sizes(sizes, n) != OK:
        return BAD_SIZES
    if not 1 <= count <= MOST_POINTS:
        return BAD_COUNT
    if not 1 <= threads <= MOST_THREADS:
        return BAD_THREADS
    with gil:
        try:
            sampler[0] = <Sampler *>hand_over(_Sampler(array_of(sizes, n), count, threads))
        except BaseException as error:
            return status_of(error)
    return OK


cdef Status sample(Sampler *sampler, const double *frequencies, Rng *rng,
                   int32_t *points) noexcept nogil:
    if sampler == NULL or frequencies == NULL or rng == NULL or points == NULL:
        return NULL_POINTER
    if not enter(sampler):
        return IN_USE
    return leave(sampler, (<_Sampler><void *>sampler).draw(frequencies, rng, points))


cdef void free_sampler(Sampler *sampler) noexcept nogil:
    take_back(sampler)


cdef Status select(const double *values, intptr_t count, intptr_t k, Direction direction, Rng *rng,
                   intptr_t *indices) noexcept nogil:
    if values == NULL or rng == NULL or indices == NULL:
        return NULL_POINTER
    if not 0 <= k <= count <= MOST_POINTS:
        return BAD_COUNT
    if direction != MINIMIZE and direction != MAXIMIZE:
        return BAD_DIRECTION
    # The costs, as many numbers of scratch, and a flag for each.
    cdef double *costs = <double *>malloc(count * (2 * sizeof(double) + 1) + 1)
    if costs == NULL:
        return NO_MEMORY
    cdef uint8_t *flags = <uint8_t *>(costs + 2 * count)
    cdef Key key = next_key(rng)
    cdef Stream stream = open_stream(&key, FOR_TIES, 0, 0)
    cdef intptr_t j, found = 0
    if k:
        for j in range(count):
            costs[j] = values[j] if direction == MINIMIZE else -values[j]
        flag_lowest(costs, count, k, flags, costs + count, &stream)
        j = 0
        while found < k:
            indices[found] = j
            found += flags[j]
            j += 1
    free(costs)
    return OK


cdef Status restrict(double *frequencies, const int32_t *sizes, intptr_t n,
                     double margin) noexcept nogil:
    if frequencies == NULL or sizes == NULL:
        return NULL_POINTER
    if check_sizes(sizes, n) != OK:
        return BAD_SIZES
    if settle_margin(&margin, sizes, n) != OK:
        return BAD_MARGIN
    cdef intptr_t i, length = 0
    for i in range(n):
        length += sizes[i]
    for i in range(length):
        if isnan(frequencies[i]):
            return BAD_FREQUENCIES
    for i in range(n):
        restrict_row(frequencies, sizes[i], margin)
        frequencies += sizes[i]
    return OK


cdef double forward(const int32_t *x, intptr_t n, void *call) noexcept nogil:
    """The evaluator is made once, with the GIL. Through this, each step has its own objective."""
    return (<Call *>call).objective(x, n, (<Call *>call).data)


cdef class _Optimizer(_Handle):
    cdef Strategy strategy
    cdef Evaluator evaluator
    cdef Call call

    def __init__(self, Strategy strategy, double sign, int threads):
        cdef Model model = strategy.model
        problem = _core.Native(<uintptr_t>&forward, <uintptr_t>&self.call, True)
        self.strategy = strategy
        self.evaluator = _core.CompiledEvaluator(problem, model.n, sign, threads)

    cdef void step(self, Call call) noexcept nogil:
        self.call = call
        loop(self.strategy, self.evaluator, Limits(INT64_MAX, INT64_MAX, NAN, INFINITY, True))

    cdef void read_frequencies(self, double *out) noexcept nogil:
        self.strategy.model.read_into(out)

    cdef void read_best(self, int32_t *x, double *value, int64_t *evaluations) noexcept nogil:
        memcpy(x, &self.strategy.record.point[0], self.strategy.model.n * sizeof(int32_t))
        value[0] = self.evaluator.sign * self.strategy.record.cost
        evaluations[0] = self.strategy.record.nfev


cdef Strategy new_strategy(Method method, sizes, size, selected, rate, margin, threads):
    """Its key is drawn afterwards, so that a failure leaves the generator as it was."""
    key = [0, 0, 0]
    if method == CGA:
        return Cga(_core.SteppedModel(sizes, margin, 1 / rate), key)
    if method == PBIL:
        return Pbil(Model(sizes, margin), key, size, selected, rate, threads)
    return Umda(Model(sizes, margin), key, size, selected, threads)


cdef Status new_optimizer(Optimizer **optimizer, Method method, const int32_t *sizes, intptr_t n,
                          intptr_t size, intptr_t selected, double rate, Direction direction,
                          double margin, Rng *rng, int threads) noexcept nogil:
    if optimizer == NULL or sizes == NULL or rng == NULL:
        return NULL_POINTER
    if check_sizes(sizes, n) != OK:
        return BAD_SIZES
    if not 1 <= selected <= size <= MOST_POINTS:
        return BAD_COUNT
    if not (0 < rate < INFINITY if method == CGA else 0 <= rate <= 1):
        return BAD_RATE
    if direction != MINIMIZE and direction != MAXIMIZE:
        return BAD_DIRECTION
    if settle_margin(&margin, sizes, n) != OK:
        return BAD_MARGIN
    if not 1 <= threads <= MOST_THREADS:
        return BAD_THREADS
    cdef void *handle
    with gil:
        try:
            handle = hand_over(_Optimizer(
                new_strategy(method, array_of(sizes, n), size, selected, rate, margin, threads),
                1 if direction == MINIMIZE else -1,
                threads,
            ))
        except BaseException as error:
            return status_of(error)
    set_key((<_Optimizer>handle).strategy, next_key(rng))
    optimizer[0] = <Optimizer *>handle
    return OK


cdef void set_key(Strategy strategy, Key key) noexcept nogil:
    strategy.key = key
    if strategy.population is not None:
        strategy.population.set_key(key)


cdef Status new_umda(Optimizer **optimizer, const int32_t *sizes, intptr_t n,
                     intptr_t population_size, intptr_t selection_size, Direction direction,
                     double margin, Rng *rng, int threads) noexcept nogil:
    return new_optimizer(optimizer, UMDA, sizes, n, population_size, selection_size, 1, direction,
                         margin, rng, threads)


cdef Status new_pbil(Optimizer **optimizer, const int32_t *sizes, intptr_t n,
                     intptr_t population_size, intptr_t selection_size, double learning_rate,
                     Direction direction, double margin, Rng *rng, int threads) noexcept nogil:
    return new_optimizer(optimizer, PBIL, sizes, n, population_size, selection_size, learning_rate,
                         direction, margin, rng, threads)


cdef Status new_cga(Optimizer **optimizer, const int32_t *sizes, intptr_t n,
                    double hypothetical_size, Direction direction, double margin, Rng *rng,
                    int threads) noexcept nogil:
    return new_optimizer(optimizer, CGA, sizes, n, 2, 1, hypothetical_size, direction, margin, rng,
                         threads)


cdef void free_optimizer(Optimizer *optimizer) noexcept nogil:
    take_back(optimizer)


cdef Status step(Optimizer *optimizer, Objective objective, void *data) noexcept nogil:
    if optimizer == NULL or objective == NULL:
        return NULL_POINTER
    if not enter(optimizer):
        return IN_USE
    (<_Optimizer><void *>optimizer).step(Call(objective, data))
    return leave(optimizer, OK)


cdef Status read_frequencies(Optimizer *optimizer, double *frequencies) noexcept nogil:
    if optimizer == NULL or frequencies == NULL:
        return NULL_POINTER
    if not enter(optimizer):
        return IN_USE
    (<_Optimizer><void *>optimizer).read_frequencies(frequencies)
    return leave(optimizer, OK)


cdef Status read_best(Optimizer *optimizer, int32_t *x, double *value,
                      int64_t *evaluations) noexcept nogil:
    if optimizer == NULL or x == NULL or value == NULL or evaluations == NULL:
        return NULL_POINTER
    if not enter(optimizer):
        return IN_USE
    (<_Optimizer><void *>optimizer).read_best(x, value, evaluations)
    return leave(optimizer, OK)
