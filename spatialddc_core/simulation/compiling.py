"""How the fleet kernels are compiled."""

from typing import Any

import numba

from spatialddc_core.kernel_cache import cached_njit

# Nothing in them allocates, and counting references to some sixty arrays would take most of the time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

compiled = cached_njit(nogil=True, **_OPTIONS)
inner: Any = numba.njit(**_OPTIONS, **_UNWRAPPED)
small: Any = numba.njit(forceinline=True, **_OPTIONS, **_UNWRAPPED)
