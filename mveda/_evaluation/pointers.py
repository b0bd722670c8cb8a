"""Addresses of other libraries' functions and data, and the check of a function's signature."""

from __future__ import annotations

import ctypes
import re
import sys
from typing import Any

import numpy as np

from mveda._arguments import integer, show

SIGNATURE = "double f(const int32_t *x, intptr_t n, void *data)"
_POINTER_SIZE = ctypes.sizeof(ctypes.c_void_p)
_LAST_ADDRESS = 256**_POINTER_SIZE - 1

# The names that C, Cython, ctypes and Numba give each type, as `_plain` leaves them.
_LONG = {ctypes.sizeof(ctypes.c_long): "|long"}
_RESULT = "double|float64"
_POINT = rf"(int32|int|void{_LONG.get(4, '')})\*"
_LENGTH = f"u?(intptr|intp|int{8 * _POINTER_SIZE}{_LONG.get(_POINTER_SIZE, '')})|s?size|ptrdiff"
_LENGTH += "|u?longlong" if _POINTER_SIZE == 8 else "|u?int"
_FITTING = rf"({_RESULT})\(({_POINT}),({_LENGTH}),[^,]*\*\)"


def function_address(pointer: Any) -> int:
    """The address of a compiled function, whose signature must fit if it declares one."""
    address, signature = _function(pointer)
    if signature is not None and not re.fullmatch(_FITTING, _plain(signature)):
        raise TypeError(f"the function must be `{SIGNATURE}`, but is declared `{signature}`")
    if not address:
        raise ValueError("pointer is a null pointer")
    return address


def data_address(data: Any) -> tuple[int, object]:
    """The address that `data` stands for, and an object that keeps it valid."""
    if data is None:
        return 0, None
    if isinstance(data, (int, np.integer)):
        return _given_address("data", data), None
    if _is_capsule(data):
        return _open_capsule(data)[0], data
    if ffi := _ffi_of(data):
        kind = ffi.typeof(data).kind
        if kind in ("pointer", "array", "function", "struct", "union"):
            pointer = ffi.addressof(data) if kind in ("struct", "union") else data
            return int(ffi.cast("uintptr_t", pointer)), data
    pointers = ctypes._Pointer, ctypes._CFuncPtr, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_wchar_p  # type: ignore[attr-defined]
    if isinstance(data, (*pointers, type(ctypes.byref(ctypes.c_int())))):
        return ctypes.cast(data, ctypes.c_void_p).value or 0, data
    try:
        view = memoryview(data)  # while it lives, a bytearray cannot move its bytes
    except (TypeError, ValueError):
        raise TypeError(
            "data must be an array or another buffer, a ctypes or cffi object, a capsule or an"
            f" address, not {show(data)}"
        ) from None
    is_aligned = not isinstance(data, np.ndarray) or (data.flags.aligned and data.dtype.isnative)
    if not (view.c_contiguous and is_aligned):
        raise ValueError("data must be C-contiguous, aligned and in native byte order")
    return np.frombuffer(view, np.uint8).ctypes.data, view


def _function(pointer: Any) -> tuple[int | None, str | None]:
    if isinstance(pointer, (int, np.integer)):
        return _given_address("pointer", pointer), None
    if _is_capsule(pointer):
        address, name = _open_capsule(pointer)
        return address, name if "(" in name else None
    if isinstance(pointer, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        return ctypes.cast(pointer, ctypes.c_void_p).value, _ctypes_signature(pointer)
    if type(pointer).__name__ == "CFunc":
        arguments = ", ".join(map(str, pointer._sig.args))
        return pointer.address, f"{pointer._sig.return_type} ({arguments})"
    library = getattr(pointer, "__self__", None)
    if ffi := _ffi_of(library):  # a module that cffi compiled wraps its functions for Python
        pointer = ffi.addressof(library, pointer.__name__)
    if ffi := _ffi_of(pointer):
        kind = ffi.typeof(pointer)
        if kind.kind == "function" or kind.cname == "void *":
            signature = kind.cname.replace("(*)", " ", 1) if kind.kind == "function" else None
            return int(ffi.cast("uintptr_t", pointer)), signature
    raise TypeError(
        "pointer must be a numba.njit function, a Numba cfunc, a ctypes or cffi function, a"
        f" capsule or an address, not {show(pointer)}. A Python function is an objective as it is"
    )


def _given_address(name: str, address: Any) -> int:
    if 0 <= address <= _LAST_ADDRESS:
        return integer(name, address, 0, _LAST_ADDRESS)
    raise ValueError(f"{name} is {show(address)}, which is not an address")


def _plain(signature: str) -> str:
    signature = signature.replace("PY_LONG_LONG", "longlong").replace("unsigned ", "u")
    return re.sub(r"\b(__pyx_t_5numpy_|npy_|c_|Py_|const\b)|_t\b|\s", "", signature)


def _ctypes_signature(function: Any) -> str | None:
    if function._flags_ & ctypes._FUNCFLAG_PYTHONAPI:  # type: ignore[attr-defined]
        raise TypeError("the function runs without the GIL, so it cannot be a PyDLL or PYFUNCTYPE")
    if function.argtypes is None:  # a library's function, with ctypes' default result or its own
        if function.restype in (ctypes.c_int, ctypes.c_double):
            return None
        return f"{_ctypes_name(function.restype)} (...)"
    return f"{_ctypes_name(function.restype)} ({', '.join(map(_ctypes_name, function.argtypes))})"


def _ctypes_name(kind: Any) -> str:
    if kind is None:
        return "void"
    if getattr(kind, "_dtype_", None) is not None:  # np.ctypeslib.ndpointer
        return f"{kind._dtype_} *"
    code = getattr(kind, "_type_", None)
    if isinstance(code, type):
        return f"{_ctypes_name(code)} *"
    return {"P": "void *", "z": "char *"}.get(code or "") or getattr(kind, "__name__", show(kind))


def _ffi_of(thing: Any) -> Any:
    """An FFI that can read `thing`, if cffi made it."""
    backend = sys.modules.get("_cffi_backend")
    if backend is not None and isinstance(thing, (backend.FFI.CData, backend.Lib)):
        return backend.FFI()
    return None


def _is_capsule(thing: Any) -> bool:
    return type(thing).__name__ == "PyCapsule"


def _open_capsule(capsule: Any) -> tuple[int, str]:
    # Prototypes of our own, since those in `ctypes.pythonapi` are shared with the whole process.
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name = get_name(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    return address, (name or b"").decode(errors="replace")
