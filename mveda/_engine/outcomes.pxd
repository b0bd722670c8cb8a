cdef class Outcomes:
    cdef readonly object costs  # the objective's values, negated when maximising
    cdef readonly object violations  # of the constraints; 0 is feasible
    cdef readonly object seconds  # NaN where they were not measured
    cdef readonly dict failures  # a status and a text by row, for some of the NaN costs


cdef class Evaluations:
    cdef readonly object numbers  # from 1, ascending
    cdef readonly object points
    cdef readonly Outcomes outcomes
