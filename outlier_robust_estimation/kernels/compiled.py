"""How the hot loops are compiled and cached, and the machine facilities that they need."""

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler import Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import builtin_registry
from numba.extending import intrinsic, lower_builtin, register_jitable, type_callable

from .cache import folder_for, turn_at

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and inf keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,  # Nothing calls a kernel from C, and wrappers take time to compile.
}
# The flags that a routine takes from its caller, by the options that would set them instead.
_INHERITED = {"_nrt": "nrt", "forceinline": "forceinline"}


def kernel(function: Function) -> Function:
    """An entry point from Python: compiled on first use, cached, and run without the GIL."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(folder_for(function.__module__))
        if not config.DISABLE_JIT:
            compiled.enable_caching()
            compiled.compile = _in_turn(compiled.compile, function)
    except RuntimeError:
        pass  # No folder is writable, so every process compiles for itself.
    finally:
        config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def _in_turn(compile_for: Callable[[Any], Any], function: Function) -> Callable[[Any], Any]:
    """While one process compiles a kernel, the others wait and then load it from the cache."""

    def compile_or_load(signature: Any) -> Any:
        # numba's lock comes first, or two threads could each hold the lock that the other needs.
        with global_compiler_lock, turn_at(function.__module__, function.__name__):
            return compile_for(signature)

    return compile_or_load


def routine(function: Function) -> Function:
    """A part of a kernel that may allocate. Called from Python, it stays plain Python."""
    return _part(function)


def leaf(function: Function) -> Function:
    """A routine that allocates nothing, and so pays for no reference counting."""
    return _part(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A leaf that is always inlined, as the body of a vectorised loop must be."""
    return _part(function, _nrt=False, forceinline=True)


def _part(function: Function, **options: bool) -> Function:
    register_jitable(**options, **_OPTIONS)(function)
    template = builtin_registry.functions[-1]
    if template.key is function and getattr(template, "_impl_cache", None) == {}:
        inherited = [flag for option, flag in _INHERITED.items() if option not in options]
        template._impl_cache = _Versions(inherited)
    return function


class _Versions(dict[Any, Any]):
    """A routine's compiled versions, which callers share if they hand it the same flags.

    numba files them under all of the caller's flags, and so would compile the same code for a
    kernel, a routine and a leaf.
    """

    def __init__(self, inherited: list[str]) -> None:
        self._inherited = inherited

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._reduced(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(self._reduced(key), value)

    def _reduced(self, key: Any) -> Any:
        return tuple(
            tuple(getattr(part, flag) for flag in self._inherited)
            if isinstance(part, Flags)
            else part
            for part in key
        )


def _instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's `intrinsic`, whose callers leave out the definition's first argument."""
    return cast(Callable[..., Any], intrinsic(definition))


@_instruction
def clock(_typing: Any) -> Any:
    """`budget.now` for compiled code, which lets a kernel keep a deadline by itself."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        word, integer, real = ir.IntType(64), ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
        prototype = ir.FunctionType(integer, [integer, timespec.type])
        read = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        builder.call(read, [integer(time.CLOCK_MONOTONIC), timespec])
        seconds, nanoseconds = (
            builder.sitofp(builder.extract_value(builder.load(timespec), field), real)
            for field in range(2)
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, real(1e-9)))

    return numba.float64(), generate


@inlined
def is_late(deadline: float, alarm: Any) -> bool:
    """Whether the deadline has passed, or another thread has raised `Budget.alarm`."""
    return bool(clock() > deadline or alarm[0])


@_instruction
def count_bits(_typing: Any, word: Any) -> Any:
    """The number of set bits of a uint64."""
    return numba.int64(word), lambda _context, builder, _signature, words: builder.ctpop(words[0])


@_instruction
def lowest_bit(_typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a uint64."""
    return numba.int64(word), lambda _context, builder, _signature, words: builder.cttz(
        words[0], ir.IntType(1)(0)
    )


# Rows that are not a power of two long do not evict each other from the cache.
_SCRATCH_SHAPE = (12, 264)


def scratch() -> Any:
    """A float32 table that lives until the calling routine returns.

    Compiled, it lies on the stack, where nothing can overlap it, so loops over it vectorise freely.
    """
    return np.empty(_SCRATCH_SHAPE, np.float32)


@type_callable(scratch)
def _type_of_scratch(_typing: Any) -> Any:
    return lambda: numba.float32[:, ::1]


@lower_builtin(scratch)
def _on_stack(context: Any, builder: Any, signature: Any, _arguments: Any) -> Any:
    space = cgutils.alloca_once(builder, ir.FloatType(), math.prod(_SCRATCH_SHAPE))
    space.align = 32
    table = context.make_array(signature.return_type)(context, builder)
    shape, strides = (
        [context.get_constant(numba.intp, size) for size in sizes]
        for sizes in (_SCRATCH_SHAPE, (4 * _SCRATCH_SHAPE[1], 4))
    )
    context.populate_array(
        table, data=space, shape=shape, strides=strides, itemsize=4, meminfo=None
    )
    return table._getvalue()
