"""Writing measured tables into the manual, between two comments that name them."""

import math
import re

from tests.support import ROOT


def write_table(page, name, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
    print(f"\n\n{table}\n")
    path = ROOT / "docs" / page
    slot = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = slot.subn(
        lambda m: f"{m[1]}\n{table}\n\n{m[2]}", path.read_text(encoding="utf-8")
    )
    assert found == 1, f"{page} has no place for the table {name!r}"
    path.write_text(text, encoding="utf-8")


def signed(share, digits=0):
    text = f"{share:+.{digits}%}".replace("-", "−")
    return text if text.strip("+−0.%") else text[1:]


def rounded(value, error):
    """To two digits of the standard error."""
    digits = max(0, 1 - math.floor(math.log10(error))) if error else 0
    return f"{value:.{digits}f} ± {error:.{digits}f}"
