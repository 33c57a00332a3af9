"""A design's directory: its tables of power and precision, and mock data."""

import contextlib
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lenski_sim import files
from lenski_sim.errors import StorageError
from lenski_sim.formats import DESIGN
from lenski_sim.messages import argument
from lenski_sim.serialization.values import serialize
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import Content, Writer

if TYPE_CHECKING:
    import pandas as pd

Tables: TypeAlias = Mapping[str, "pd.DataFrame"]
_KIND = "design"


@contextlib.contextmanager
def claimed(
    folder: Path, settings: dict[str, Any], *, overwrite: bool
) -> Iterator[Callable[[Tables, Tables], None]]:
    """Refuse a folder that is taken before any work is done, and give the function that stores.

    That takes the tables of power and precision, and the mock data.
    """
    with directory.locked(folder):
        wanted = Manifest(kind=_KIND, settings=serialize(settings))
        writer = Writer(folder, wanted, resume=False, overwrite=overwrite, assume_same_code=False)

        def store(results: Tables, mock_data: Tables) -> None:
            document = {
                name: files.strict_json({**table.attrs, "columns": table.to_dict("list")})
                for name, table in results.items()
            }
            tables = {**results, **{f"mock_{kind}": one for kind, one in mock_data.items()}}
            contents = {f"{name}.csv": files.csv_bytes(one) for name, one in tables.items()}
            contents[DESIGN] = files.document_bytes(_KIND, {"tables": document})
            writer.write({name: Content([content]) for name, content in contents.items()})
            writer.commit()

        try:
            yield store
        except BaseException:
            writer.abandon_if_empty()
            raise


def holds_design(folder: Path) -> bool:
    return any(Manifest.read(place).kind == _KIND for place in directory.begun(folder))


def read(folder: Path) -> dict[str, "pd.DataFrame"]:
    """The tables of power and precision, as their functions gave them."""
    import pandas as pd

    if not (stored := Reader(folder)).manifest.is_complete:
        raise StorageError(
            f"the design in {folder} is unfinished; repeat it with {argument('overwrite')}"
        )
    tables = {}
    with stored.open(DESIGN) as file:
        for name, own in json.load(file)["tables"].items():
            columns = own.pop("columns")
            tables[name] = pd.DataFrame({key: _with_nan(x) for key, x in columns.items()})
            tables[name].attrs.update(own)
    return tables


def _with_nan(values: list[Any]) -> list[Any]:
    return [float("nan") if value is None else value for value in values]
