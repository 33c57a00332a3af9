"""Sending work to a worker, which must see the caller's code, values and folder as they are."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.serialization.digests import Digests, ModuleUse
from lenski_sim.serialization.packages import is_installed


@attrs.frozen
class PickledTask:
    pickled: bytes
    #: The caller's working folder, for a worker that may have another.
    folder: str | None = None
    #: The digests of what the pickle only names, and the worker takes from its own modules.
    imports: dict[ModuleUse, str] = attrs.field(factory=dict)

    def open(self) -> Any:
        """Unpickle it on the worker, unless that has other versions of the user's modules."""
        import cloudpickle

        if self.folder and os.path.isdir(self.folder):
            os.chdir(self.folder)
        for (module, names), digest in self.imports.items():
            with contextlib.suppress(ImportError):
                if Digests().of_import(module, names) == digest:
                    continue
            raise InputError(
                f"a worker lacks your module {module} as it is now, and it cannot be sent along; "
                "save your changes in its file and restart the workers, or leave out "
                f"{argument('executor')}"
            )
        return cloudpickle.loads(self.pickled)


def pack(work: Any, *, by_value: bool) -> PickledTask:
    """``by_value`` sends the user's code itself, for a worker that is no fork of this process."""
    import cloudpickle

    digests, pickled = Digests(), None
    if by_value:
        digests.of(work)
        with contextlib.suppress(Exception), _own_modules_by_value():
            pickled = cloudpickle.dumps(work)
    # What cannot be pickled, such as a module with a lock, goes by name. The worker then
    # checks its own copy.
    looked_up = digests.imports if pickled else digests.imports | digests.definitions
    try:
        pickled = pickled or cloudpickle.dumps(work)
    except Exception as error:
        raise InputError(f"cannot send your code to workers ({error}); use workers=1") from error
    imports = {used: Digests().of_import(*used) for used in looked_up}
    return PickledTask(pickled, os.getcwd() if by_value else None, imports)


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """Pickle the user's modules whole. Given only their names, a worker may use stale copies."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if getattr(module, "__name__", None) == name not in registered
        and str(vars(module).get("__file__")).endswith(".py")
        and not is_installed(name)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
