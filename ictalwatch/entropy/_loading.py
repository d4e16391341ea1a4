"""Loads our compiled kernels without setting up numba's compiler.

To read its cache, numba imports all that it could compile, SciPy's BLAS included. That takes half
a second, and machine code needs only the memory manager. A kernel that is not in the cache is
compiled as ever: the compiler sets itself up. Other packages' functions are loaded as ever too.
"""

import sys
from functools import cache, partial
from importlib import import_module
from typing import Any

from llvmlite import binding

# A mistake in `_machine_code_only` would crash, so other releases of numba go without it.
_TRIED_NUMBA = "0.68."


def load_lightly() -> None:
    """None of these names is public. Without one of them, numba's own way is only slower."""
    try:
        caching, environment, runtime = (
            import_module(f"numba.core.{name}") for name in ("caching", "environment", "runtime")
        )
        stored, start_runtime = caching.FunctionCache, runtime.rtsys.initialize
        load, read, rebuild = stored.load_overload, stored._load_overload, environment._rebuild_env
    except (ImportError, AttributeError):
        return

    def load_overload(self: Any, signature: object, context: Any) -> object:
        if not str(getattr(self, "_py_func", self).__module__).startswith("ictalwatch."):
            return load(self, signature, context)
        start_runtime(context)
        codegen = context.codegen()  # Ours for now: numba holds its compiler's lock.
        if sys.modules["numba"].__version__.startswith(_TRIED_NUMBA):
            codegen.unserialize_library = partial(_machine_code_only, codegen)
        try:
            return read(self, signature, context)
        finally:
            vars(codegen).pop("unserialize_library", None)

    # The cache names each module of numba's whose code is in a kernel. Only its name is needed,
    # but for hashing, whose import gives that code its secrets.
    def _rebuild_env(module: str, *rest: object) -> object:
        unneeded = module.startswith("numba.") and module not in sys.modules
        unneeded &= module != "numba.cpython.hashing"
        return rebuild("numba" if unneeded else module, *rest)

    # Pickle finds it by this name, so caches stay as numba alone would write them.
    _rebuild_env.__module__, _rebuild_env.__qualname__ = rebuild.__module__, rebuild.__qualname__
    stored.load_overload = load_overload
    vars(environment)["_rebuild_env"] = _rebuild_env


def _machine_code_only(codegen: Any, state: tuple[str, str, tuple[bytes, bytes]]) -> object:
    """Parsing a kernel's bitcode is most of loading it. Only a caller's compilation needs that."""
    name, kind, (code, bitcode) = state
    blank = binding.parse_assembly("").as_bitcode()
    library = type(codegen).unserialize_library(codegen, (name, kind, (code, blank)))
    library._get_module_for_linking = cache(lambda: binding.parse_bitcode(bitcode))
    library.get_pointer_to_function = codegen._engine.get_function_address
    return library
