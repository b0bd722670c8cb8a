# cython: freethreading_compatible=True
"""Graph colouring without the GIL: by mveda's PBIL, and by an EDA made of its three steps."""

from libc.stdint cimport int32_t, int64_t, intptr_t, uint64_t

from mveda cimport capi

import numpy as np


cdef struct Graph:
    const int32_t *ends  # two per edge
    Py_ssize_t edges


cdef double conflicts(const int32_t *x, intptr_t n, void *data) noexcept nogil:
    cdef Graph *graph = <Graph *>data
    cdef Py_ssize_t k, total = 0
    for k in range(graph.edges):
        total += x[graph.ends[2 * k]] == x[graph.ends[2 * k + 1]]
    return total


cdef int check(capi.Status status) except -1 nogil:
    if status != capi.OK:
        with gil:
            raise ValueError(capi.explain(status).decode())
    return 0


cdef Graph graph_of(const int32_t[:, ::1] edges, Py_ssize_t n) except *:
    if edges.shape[1] != 2 or np.min(edges) < 0 or np.max(edges) >= n:
        raise ValueError(f"edges must be pairs of nodes from 0 to {n - 1}")
    return Graph(&edges[0, 0], edges.shape[0])


def by_pbil(edges, Py_ssize_t n, int colours, int iterations, uint64_t seed):
    """Return the best colouring that the PBIL finds, and its number of conflicts."""
    edges = np.ascontiguousarray(edges, np.int32)
    cdef Graph graph = graph_of(edges, n)
    cdef int32_t[::1] sizes = np.full(n, colours, np.int32), best = np.empty(n, np.int32)
    cdef capi.Rng *rng = NULL
    cdef capi.Optimizer *pbil = NULL
    cdef double value
    cdef int64_t evaluations
    try:
        with nogil:
            check(capi.seed(&rng, seed))
            check(capi.new_pbil(&pbil, &sizes[0], n, 200, 20, 0.3, capi.MINIMIZE,
                                capi.DEFAULT_MARGIN, rng, 1))
            for _ in range(iterations):
                check(capi.step(pbil, conflicts, &graph))
            check(capi.read_best(pbil, &best[0], &value, &evaluations))
    finally:
        capi.free_optimizer(pbil)
        capi.free_rng(rng)
    return np.asarray(best), value


def by_own_eda(edges, Py_ssize_t n, int colours, int iterations, uint64_t seed):
    """Return the frequencies of an EDA that counts the 20 best of 200 points."""
    edges = np.ascontiguousarray(edges, np.int32)
    cdef Graph graph = graph_of(edges, n)
    cdef int32_t[::1] sizes = np.full(n, colours, np.int32)
    cdef double[:, ::1] frequencies = np.full((n, colours), 1 / colours)
    cdef int32_t[:, ::1] points = np.empty((200, n), np.int32)
    cdef double values[200]
    cdef intptr_t best[20]
    cdef capi.Rng *rng = NULL
    cdef capi.Sampler *sampler = NULL
    cdef Py_ssize_t k, i
    try:
        with nogil:
            check(capi.seed(&rng, seed))
            check(capi.new_sampler(&sampler, &sizes[0], n, 200, 1))
            for _ in range(iterations):
                check(capi.sample(sampler, &frequencies[0, 0], rng, &points[0, 0]))
                for k in range(200):
                    values[k] = conflicts(&points[k, 0], n, &graph)
                check(capi.select(values, 200, 20, capi.MINIMIZE, rng, best))
                frequencies[:, :] = 0
                for k in range(20):
                    for i in range(n):
                        frequencies[i, points[best[k], i]] += 1.0 / 20
                check(capi.restrict(&frequencies[0, 0], &sizes[0], n, capi.DEFAULT_MARGIN))
    finally:
        capi.free_sampler(sampler)
        capi.free_rng(rng)
    return np.asarray(frequencies)
