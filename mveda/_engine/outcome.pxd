from mveda._engine.selection cimport precedes


cdef struct Outcome:
    double cost
    double violation


cdef inline bint beats(Outcome one, Outcome other) noexcept nogil:
    return precedes(one.cost, one.violation, other.cost, other.violation)
