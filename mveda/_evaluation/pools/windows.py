"""A job object, which does on Windows what a process group does elsewhere."""

from __future__ import annotations

import ctypes
import sys

EXTENDED_LIMIT_INFORMATION = 9
BREAKAWAY_OK, KILL_ON_JOB_CLOSE = 0x800, 0x2000


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, of which only the flags matter."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("others", ctypes.c_uint64 * 15),
    )


if sys.platform == "win32":

    def take_children_along() -> None:
        """Have all that this process starts end with it, however it ends.

        It holds the only handle of its job, which the system closes. If the system refuses a job,
        the process goes on without one.
        """
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _Limits(flags=KILL_ON_JOB_CLOSE | BREAKAWAY_OK)
        if kernel.SetInformationJobObject(
            job, EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        ):
            kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))
