"""The groups that measure their own gaps, as a Gaussian process sees them: end to end."""

from cpython.object cimport PyObject
from libc.stdint cimport uint64_t

from mveda._methods.groups.group cimport Metric

import numpy as np


cdef class Metrics:
    """Packed values lie in arrays of doubles, which may be copied but never be read as numbers."""

    def __init__(self, list metrics, widths):
        cdef Metric metric
        self.metrics, self.widths, self.width = metrics, np.array(widths, np.int64), sum(widths)
        self.addresses = np.array([<size_t><PyObject *>metric for metric in metrics], np.uintp)
        for metric in metrics:
            self.terms, self.words = self.terms + metric.terms, self.words + metric.words

    cdef void pack(self, const double *coordinates, double *packed) noexcept nogil:
        cdef PyObject *metric
        cdef Py_ssize_t k
        for k in range(self.addresses.shape[0]):
            metric = <PyObject *>self.addresses[k]
            (<Metric>metric).pack(coordinates, <uint64_t *>packed)
            coordinates, packed = coordinates + self.widths[k], packed + (<Metric>metric).words

    cdef void measure(self, const double *one, const double *other, double *gaps) noexcept nogil:
        cdef PyObject *metric
        cdef Py_ssize_t k, first = 0
        for k in range(self.addresses.shape[0]):
            metric = <PyObject *>self.addresses[k]
            (<Metric>metric).measure(<const uint64_t *>one + first, <const uint64_t *>other + first,
                                     gaps)
            first, gaps = first + (<Metric>metric).words, gaps + (<Metric>metric).terms
