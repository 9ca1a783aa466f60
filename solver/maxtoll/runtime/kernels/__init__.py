"""Kernels: functions on arrays that Numba compiles, and that Python interprets while the work is small.

| Decorator | Called from | Compiled |
|---|---|---|
| `kernel`, `vector_kernel` | Python and kernels | Once, for its annotated types, and cached on disk |
| `subroutine`, `vector_subroutine` | Kernels only | The same, without the wrapper that Python would need |
| `inlined` | Kernels only | Into each caller, for whatever types it is given |

Compiled kernels release the GIL, so threads can share work and a worker can renew its lease. Two threads must
not write to one array from kernels, since an interpreted call may be undone.
"""

from maxtoll.runtime.kernels.kernel import (
    inlined,
    kernel,
    reproducibly,
    subroutine,
    vector_kernel,
    vector_subroutine,
    widened,
)

__all__ = ["inlined", "kernel", "reproducibly", "subroutine", "vector_kernel", "vector_subroutine", "widened"]
