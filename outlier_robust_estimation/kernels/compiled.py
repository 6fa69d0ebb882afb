"""How the hot loops are compiled and cached, and the machine facilities that they need."""

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, register_jitable, type_callable

from .cache import folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and inf keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,  # Nothing calls a kernel from C, and wrappers take time to compile.
}


def kernel(function: Function) -> Function:
    """An entry point from Python: compiled on first use, cached, and run without the GIL."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(folder_for(function.__module__))
        if not config.DISABLE_JIT:
            compiled.enable_caching()
    except RuntimeError:
        pass  # No folder is writable, so every process compiles for itself.
    finally:
        config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """A part of a kernel that may allocate. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def leaf(function: Function) -> Function:
    """A routine that allocates nothing, and so pays for no reference counting."""
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A leaf that is always inlined, as the body of a vectorised loop must be."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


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
