"""A progress bar, where somebody is there to see it."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from lenski_sim import notebooks


@contextlib.contextmanager
def progress_bar(
    wanted: bool, total: int, unit: str, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """Gives a function that takes how many more units are done."""
    if not (wanted and sys.stderr and (sys.stderr.isatty() or notebooks.is_in_kernel())):
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(
        initial=done, total=total, unit=f" {unit}", unit_scale=total >= 1000, delay=1, leave=False
    ) as bar:
        yield bar.update
