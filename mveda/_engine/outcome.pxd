from mveda._engine.selection cimport precedes


cdef struct Outcome:
    double cost
    double violation


cdef inline bint beats(Outcome one, Outcome other) noexcept nogil:
    return precedes(one.cost, one.violation, other.cost, other.violation)


cdef inline Outcome read_outcome(const double *pair) noexcept nogil:
    return Outcome(pair[0], pair[1])


cdef inline void write_outcome(double *pair, Outcome outcome) noexcept nogil:
    pair[0], pair[1] = outcome.cost, outcome.violation
