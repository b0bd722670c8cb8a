"""Faults that sanitize.sh builds like the core, to show that each of its checks is at work."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport share_out

import numpy as np


def index(Py_ssize_t past=4):
    cdef double[::1] values = np.zeros(8)[:4]
    return values[past]


def heap(Py_ssize_t past=4):
    cdef double[::1] values = np.zeros(4)
    return (&values[0])[past]


def overflow(int32_t large=2**31 - 1):
    return <int32_t>(large + large)


cdef void add(void *total, int thread, int64_t item) noexcept nogil:
    (<int64_t *>total)[0] += item


def race():
    cdef int64_t total = 0
    share_out(add, &total, 1000000, 2, INFINITY)
