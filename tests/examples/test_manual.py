"""Each page's Python examples run in order, in an empty folder, and print what the page says.

A block marked `py` is not run. In an output, … stands for any text. To write the outputs without
one into their pages, set LENSKI_SIM_WRITE_OUTPUTS=1.
"""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n(?P<varies><!-- varies by machine -->\n)?```text\n(?P<output>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?")
#: Learning differs in its last bits between machines, and then acts like another seed. With as few
#: simulations as the examples have, that can move an interval's end by this factor.
LOOSE = 30
END_OF_BLOCK = "\f"
PAGES = [
    str(page.relative_to(ROOT))
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if EXAMPLE.search(page.read_text(encoding="utf-8"))
]


def agrees(shown, printed, *, loosely):
    if loosely:
        ours, theirs = ([float(x) for x in NUMBER.findall(text)] for text in (shown, printed))
        words = [NUMBER.sub("#", text).split() for text in (shown, printed)]
        pairs = zip(ours, theirs, strict=False)
        return words[0] == words[1] and all(a / LOOSE <= b <= a * LOOSE for a, b in pairs)
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("…"))
    return bool(re.fullmatch(pattern, " ".join(printed.split())))


def test_a_wrong_output_is_noticed():
    assert agrees("a 1\n…\nc 3", "a  1\nb 2\nc 3\n", loosely=False)
    assert not agrees("a 1\n…\nc 3", "a 1\nb 2\nc 4\n", loosely=False)
    assert agrees("Ub 1e-06", "Ub 4.2e-06", loosely=True)
    assert not agrees("Ub 1e-06", "Ub 0.001", loosely=True)
    assert not agrees("Ub 1e-06", "mu 1e-06", loosely=True)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    text = (ROOT / page).read_text(encoding="utf-8")
    examples = list(EXAMPLE.finditer(text))
    code = f"print(end={END_OF_BLOCK!r})\n".join(example["code"] for example in examples)
    (tmp_path / "page.py").write_text(code, encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "page.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    for example, printed in reversed(
        [*zip(examples, done.stdout.split(END_OF_BLOCK), strict=True)]
    ):
        if (shown := example["output"]) is None or not printed:  # Then it shows a file.
            continue
        if os.environ.get("LENSKI_SIM_WRITE_OUTPUTS") and "…" not in shown:
            printed = re.sub(r" +\n", "\n", printed)
            text = text[: example.start("output")] + printed + text[example.end("output") :]
            (ROOT / page).write_text(text, encoding="utf-8")
        else:
            assert agrees(shown, printed, loosely=example["varies"]), f"{shown}\nbut\n{printed}"
