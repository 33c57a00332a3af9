"""Numba's cache on disk, made into something that a run can always do without."""

import contextlib
import hashlib
import pickle
import warnings
from typing import Any

from numba.core import caching, serialize

from lenski_sim.errors import LenskiWarning


class _Sealed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would crash the process, so it is stored with its digest."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, target_context: Any, sealed: tuple[bytes, bytes]) -> Any:
        digest, content = sealed
        if hashlib.sha256(content).digest() != digest:
            return None
        return super().rebuild(target_context, pickle.loads(content))


class ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Sealed

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # The base class would first load all that the compiler knows, and SciPy with it.
            return self._load_overload(signature, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()  # With a damaged index, nothing could be saved again.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            warnings.warn(
                f"cannot keep the compiled kernel in {self.cache_path} ({error}), so the next run "
                "compiles it again; free some space, or set NUMBA_CACHE_DIR",
                LenskiWarning,
                stacklevel=1,
            )
