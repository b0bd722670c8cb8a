from mveda._engine.kernels.bindings cimport Stream
from mveda._methods.auto.pareto.front cimport Front


cdef class Improvement:
    cdef list forecasts
    cdef Py_ssize_t m, draws, rays
    cdef double volume  # of the front, in the unit of the expected gains
    cdef double[::1] reference, scales
    cdef double[:, ::1] inverses  # of the rays' directions, a row for each objective
    cdef double[:, ::1] reached  # how far the front reaches, in each draw and on each ray
    cdef double[:, ::1] normals  # a row of draws for each objective
    cdef double[::1] quantiles, reaches, gains

    cdef void draw_normals(self, Stream *stream) noexcept
    cdef bint find_reaches(self, const double *means, const double *deviations,
                           Py_ssize_t draw) noexcept
    cdef double expected(self, const double *means, const double *deviations) noexcept
    cdef of(self, rows)
    cdef list pick(self, rows, const double[::1] chances, Py_ssize_t taken, Py_ssize_t count,
                   Stream *stream)


cdef Improvement improvement_over(Front front, list forecasts, usual_spans, penalties,
                                  double margin, Py_ssize_t draws, Py_ssize_t rays,
                                  Stream *stream)
