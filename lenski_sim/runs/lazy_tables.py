"""A replicate's tables. Ours stay arrays until they are read, since pandas is slow."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from lenski_sim.errors import InputError
from lenski_sim.formats import TABLE_NAME
from lenski_sim.observers.census import Arrays, as_frame

if TYPE_CHECKING:
    import pandas as pd


class LazyTables(Mapping[str, "pd.DataFrame"]):
    """Each table starts with the columns of ``key``, which tell the replicate from all others."""

    def __init__(self, key: dict[str, Any], arrays: dict[str, Arrays]) -> None:
        self._key, self._tables = key, dict[str, Any](arrays)
        for name, columns in arrays.items():
            self._refuse_clashes(name, list(columns))

    def add(self, tables: Mapping[str, Any]) -> None:
        """Add those of a user's observer. They are built at once, as they may change or fail."""
        for name, content in tables.items():
            import pandas as pd

            if name in self._tables or not TABLE_NAME.fullmatch(str(name)):
                raise InputError(
                    f"an observer's table is called {name!r}; each needs a name of its own, in "
                    "small letters, digits and underscores"
                )
            table = pd.DataFrame(content)
            table = table.reset_index(drop=not any(table.index.names)).rename(columns=str)
            own = [column for column in table if column != "replicate"]
            self._refuse_clashes(name, own)
            self._tables[name] = table.assign(**self._key)[[*self._key, *own]]

    def _refuse_clashes(self, name: str, columns: list[Any]) -> None:
        if clashes := [column for column in columns if column in self._key]:
            raise InputError(f"the column {clashes[0]!r} of {name} is taken; rename it")

    def __getitem__(self, name: str) -> "pd.DataFrame":
        table = self._tables[name]
        return as_frame(self._key | table) if isinstance(table, dict) else table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)
