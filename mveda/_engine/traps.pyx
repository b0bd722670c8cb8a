"""Catching the exceptions of users' compiled functions.

An exception cannot leave a C function. Numba, Cython, ctypes and cffi hand it to
`sys.unraisablehook` and return some number. A trap around the call gets it from there.
"""

from cpython.ref cimport Py_DECREF, Py_INCREF

import sys


cdef class Relay:
    """It passes on to the earlier hook whatever is raised outside a trap."""

    cdef object earlier

    def __init__(self, earlier):
        self.earlier = earlier

    def __call__(self, unraisable):
        cdef Trap *trap = <Trap *>slot_of_thread()[0]
        error = unraisable.exc_value
        if trap == NULL or trap.error != NULL or error is None:
            return self.earlier(unraisable)
        Py_INCREF(error)
        trap.error = <PyObject *>error


def install_relay():
    """Call this before traps are opened, as other programs set the hook too."""
    if not isinstance(sys.unraisablehook, Relay):
        sys.unraisablehook = Relay(sys.unraisablehook)


cdef object take_error(Trap *trap):
    error = <object>trap.error
    Py_DECREF(error)
    return error
