from cpython.ref cimport PyObject

from mveda._engine.kernels.bindings cimport slot_of_thread


cdef struct Trap:
    PyObject *error  # that was raised while it was open, or NULL
    void **slot
    void *outer  # the trap that was open before


cdef object take_error(Trap *trap)


cdef inline void open_trap(Trap *trap) noexcept nogil:
    trap.error, trap.slot = NULL, slot_of_thread()
    trap.outer = trap.slot[0]
    trap.slot[0] = trap


cdef inline bint close_trap(Trap *trap) noexcept nogil:
    """Returns whether there is an error, which the caller must then take."""
    trap.slot[0] = trap.outer
    return trap.error != NULL
