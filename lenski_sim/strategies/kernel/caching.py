"""The cache of compiled kernels on disk. A run can always do without it.

Numba's own cache finds machine code through an index, which can come to point at the code of
another signature, and it misses changes in other files than the function's own. Here there is no
index. Each file is named after its signature, and starts with a checksum of its content together
with all that the code was compiled from. A file that does not match is compiled again.

This module uses private parts of Numba. If they are gone, importing it or making a cache raises.
"""

import hashlib
import pickle
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize

from lenski_sim import files
from lenski_sim.errors import LenskiWarning
from lenski_sim.model.epistasis import HIGHEST_RATE
from lenski_sim.version import __version__

#: All that decides the machine code, apart from the function, its signature and the processor.
_PROVENANCE = repr(
    (
        [__version__, numba.__version__, llvmlite.__version__, sys.version, HIGHEST_RATE],
        [
            hashlib.sha256(path.read_bytes()).hexdigest()
            for path in sorted(Path(__file__).parent.glob("*.py"))
        ],
    )
)
_CHECKSUM_BYTES = 32


class KernelCache:
    """Has the members that a Numba dispatcher asks of its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._serializer = caching.CompileResultCacheImpl(function)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source_stamp = self._serializer.locator.get_source_stamp()
        self.cache_path = self._serializer.locator.get_cache_path()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The compiled function, or None if it must be compiled."""
        try:
            key = self._key(signature, target_context.codegen())
            stored = self._path(key).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum != self._checksum(key, content):
                return None
            return self._serializer.rebuild(target_context, pickle.loads(content))
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if self._serializer.check_cachable(compiled):
                key = self._key(signature, compiled.codegen)
                content = serialize.dumps(self._serializer.reduce(compiled))
                with files.atomic(self._path(key)) as file:
                    file.write(self._checksum(key, content) + content)
        except Exception as error:
            warnings.warn(
                f"cannot keep the compiled kernel in {self.cache_path} ({error}), so the next run "
                "compiles it again; free some space, or set NUMBA_CACHE_DIR",
                LenskiWarning,
                stacklevel=1,
            )

    def _key(self, signature: Any, codegen: Any) -> bytes:
        processor, python = codegen.magic_tuple(), sys.implementation.cache_tag
        return repr((self._name, str(signature), processor, python)).encode()

    def _path(self, key: bytes) -> Path:
        """The name leaves out the versions, so that an upgrade replaces the old file."""
        return Path(self.cache_path, f"{hashlib.sha256(key).hexdigest()[:24]}.kernel")

    def _checksum(self, key: bytes, content: bytes) -> bytes:
        origin = repr((_PROVENANCE, self._source_stamp, key)).encode()
        return hashlib.sha256(origin + content).digest()
