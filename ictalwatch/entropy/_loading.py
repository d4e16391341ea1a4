"""Loads our compiled kernels without setting up numba's compiler.

To read its cache, numba imports all that it could compile, SciPy's BLAS included. That takes half
a second, and machine code needs only the memory manager. A kernel that is not in the cache is
compiled as ever: the compiler sets itself up. Other packages' functions are loaded as ever too.
"""

import sys
from importlib import import_module
from typing import Any


def load_lightly() -> None:
    """None of these names is public. Without one of them, numba's own way is only slower."""
    try:
        caching, environment, runtime = (
            import_module(f"numba.core.{name}") for name in ("caching", "environment", "runtime")
        )
        cache, start_runtime = caching.FunctionCache, runtime.rtsys.initialize
        load, read, rebuild = cache.load_overload, cache._load_overload, environment._rebuild_env
    except (ImportError, AttributeError):
        return

    def load_overload(self: Any, signature: object, context: object) -> object:
        if not str(getattr(self, "_py_func", self).__module__).startswith("ictalwatch."):
            return load(self, signature, context)
        start_runtime(context)
        return read(self, signature, context)

    # The cache names each module of numba's whose code is in a kernel. Only its name is needed,
    # but for hashing, whose import gives that code its secrets.
    def _rebuild_env(module: str, *rest: object) -> object:
        unneeded = module.startswith("numba.") and module not in sys.modules
        unneeded &= module != "numba.cpython.hashing"
        return rebuild("numba" if unneeded else module, *rest)

    # Pickle finds it by this name, so caches stay as numba alone would write them.
    _rebuild_env.__module__, _rebuild_env.__qualname__ = rebuild.__module__, rebuild.__qualname__
    cache.load_overload = load_overload
    vars(environment)["_rebuild_env"] = _rebuild_env
