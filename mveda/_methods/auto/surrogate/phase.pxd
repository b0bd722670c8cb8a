from libc.stdint cimport int32_t, int64_t

from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.phase cimport Phase
from mveda._methods.auto.surrogate.breeding cimport Breeder
from mveda._methods.auto.surrogate.dataset cimport Dataset


cdef class Surrogate(Phase):
    cdef Dataset dataset
    cdef object features
    cdef object logs  # the parameters of the global processes
    cdef int64_t unfitted  # the results that have come since they were fitted

    cdef acquisition(self, fit, double boldness, double separation)
    cdef fit(self, known, failed, taken, double steps, logs=*, zoom=*)
    cdef fit_globally(self, known, failed, taken, Py_ssize_t count)
    cdef double work(self, Py_ssize_t count) except -1
    cdef Py_ssize_t affordable_rows(self, Py_ssize_t count) except -1
    cdef design(self, Py_ssize_t count, taken, Stream *stream)
    cdef Py_ssize_t choose(self, int32_t *points, Py_ssize_t count, taken, Stream *stream) except -1
    cdef double stall(self) noexcept
    cdef search_globally(self, Py_ssize_t count, fit, Breeder breeder, Py_ssize_t ahead,
                         Stream *stream)
    cdef search_locally(self, Py_ssize_t count, known, failed, taken, metric, Stream *stream)
    cdef Py_ssize_t write(self, int32_t *points, const int32_t[:, ::1] chosen) except -1
