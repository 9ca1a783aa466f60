"""A kernel's machine code: compiling it, saving it and loading it. No other module imports Numba."""

import pickle
import sys
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import config, serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys

from maxtoll.model.numbers import Layout
from maxtoll.runtime.kernels import storage
from maxtoll.runtime.kernels.source import Source

types: Any = numba.types
Signature = tuple[Any, ...]
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


@cache
def declared(source: Source) -> Signature:
    """The types of the function's annotations."""
    annotations = get_type_hints(source.function, include_extras=True)
    return tuple(_numba_type(annotation) for name, annotation in annotations.items() if name != "return")


def signature_of(arguments: tuple[Any, ...]) -> Signature:
    return tuple(map(numba.typeof, arguments))


def _numba_type(annotation: Any) -> Any:
    layout = Layout()
    if get_origin(annotation) is Annotated:
        annotation, *_, layout = get_args(annotation)
    parts = get_args(annotation)
    if hasattr(annotation, "_fields"):
        fields = get_type_hints(annotation, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], annotation)
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in parts])
    if get_origin(annotation) is list:
        return types.List(_numba_type(parts[0]))
    if parts:
        element = (get_args(parts[-1]) or parts)[0]  # NumPy has spelt NDArray in two ways.
        return types.Array(numba.from_dtype(np.dtype(element)), layout.dimensions, "C", layout.read_only)
    return _SCALARS[annotation]


@cache
def _target() -> str:
    """All that machine code depends on, besides its source."""
    codegen = cpu_target.target_context.codegen()
    versions = sys.version_info[:2], numba.__version__, np.__version__
    return repr([versions, codegen.magic_tuple(), config.BOUNDSCHECK, config.OPT])


@cache
def file_name(source: Source, signature: Signature) -> str:
    key = blake2b(f"{source.fingerprint} {signature} {_target()}".encode(), digest_size=10).hexdigest()
    return f"{source.name}-{key}.nbc"


def _dispatcher(source: Source, function: Callable[..., Any]) -> Any:
    options = {"nopython": True, "nogil": True, "no_cfunc_wrapper": True, **source.options}
    return CPUDispatcher(function, targetoptions=options)


def load(source: Source, signature: Signature) -> Any | None:
    """The cached machine code, as a callable that takes no other types.

    Numba's own cache would first import the whole compiler, which takes longer than all the rest.
    """
    content = storage.read(file_name(source, signature))
    if content is None:
        return None
    with global_compiler_lock:
        context = cpu_target.target_context
        rtsys.initialize(context)
        try:
            result = CompileResult._rebuild(context, *pickle.loads(content))
        except Exception:  # Whatever is wrong with a file, compiling again mends it.
            return None
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        dispatcher = _dispatcher(source, source.function)
        dispatcher.add_overload(result)
        dispatcher.disable_compile()
    return dispatcher


def build(source: Source, signature: Signature, callee: Callable[[Source], Any]) -> tuple[Any, bool]:
    """Compile, with `callee` giving the compiled form of each callee. Also say whether it was saved."""
    function, name = source.calling(callee), file_name(source, signature)
    with storage.claim(source.name), global_compiler_lock:
        dispatcher = _dispatcher(source, function)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher, storage.write(name, serialize.dumps(dispatcher.overloads[signature]._reduce()))


def generic(source: Source, callee: Callable[[Source], Any]) -> Any:
    """A function that Numba compiles as a part of each caller."""
    return _dispatcher(source, source.calling(callee))
