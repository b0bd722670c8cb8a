"""The core's one door to plain C: the kernels chosen for this processor, threads and a clock."""

from cpython.bytearray cimport PyByteArray_AsString, PyByteArray_FromStringAndSize
from libc.string cimport memset

import os

import numpy as np


cdef extern from "kernels.h":
    const Kernels *usable_kernels(int rank)


cdef extern from "system.h" nogil:
    double clock_seconds()
    void **thread_slot()
    int64_t run_tasks(Task task, void *context, int64_t count, int threads, double deadline)


# Starting and joining a thread takes about a fifth of this.
cdef double SECONDS_WORTH_A_THREAD = 3e-4


def vector_paths():
    """Return the names of the paths that this processor runs, fastest first."""
    names = []
    while usable_kernels(len(names)) != NULL:
        names.append(usable_kernels(len(names)).name.decode())
    return names


def vector_path():
    """Return the name of the path in use."""
    return kernels.name.decode()


def use_vector_path(name):
    """Switch paths. Nothing may be running meanwhile."""
    global kernels
    names = vector_paths()
    if name not in names:
        raise ValueError(
            f"MVEDA_VECTOR_PATH is {name!r}, but this processor runs only {', '.join(names)}"
        )
    kernels = usable_kernels(names.index(name))


use_vector_path(os.environ.get("MVEDA_VECTOR_PATH") or vector_paths()[0])


def lane_words(const uint64_t[:, ::1] states, Py_ssize_t steps):
    """Run the generator from given (a, b, c) states, one per lane, to check known answers."""
    cdef Lanes lanes
    cdef uint64_t[:, ::1] words = np.empty((steps, LANES), np.uint64)
    for lane in range(LANES):
        lanes.a[lane], lanes.b[lane], lanes.c[lane] = np.asarray(states)[lane]
    lanes.counter = 1
    kernels.fill_random(&lanes, &words[0, 0], steps)
    return np.asarray(words)


cdef Key make_key(words) except *:
    cdef Key key
    key.words[0], key.words[1], key.words[2] = words
    return key


cdef void *allocate(list owner, Py_ssize_t size) except NULL:
    """Unset bytes that live as long as `owner`. A view of an array takes far longer to make."""
    memory = PyByteArray_FromStringAndSize(NULL, size)
    owner.append(memory)
    return PyByteArray_AsString(memory)


cdef void *allocate_zeros(list owner, Py_ssize_t size) except NULL:
    """They start on a cache line, so that no vector straddles two."""
    cdef char *memory = <char *>allocate(owner, size + 64)
    return memset(memory + -<size_t>memory % 64, 0, size)


cdef void **slot_of_thread() noexcept nogil:
    return thread_slot()


cpdef double now() noexcept nogil:
    """The clock of every deadline, in seconds."""
    return clock_seconds()


cdef int threads_for(double seconds, int most) noexcept nogil:
    """The number of threads that work of about this length pays for."""
    return <int>max(1.0, min(<double>most, seconds / SECONDS_WORTH_A_THREAD))


cdef int64_t share_out(Task task, void *context, int64_t count, int threads,
                       double deadline) noexcept nogil:
    return run_tasks(task, context, count, threads, deadline)
