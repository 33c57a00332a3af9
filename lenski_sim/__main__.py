"""The process around the ``lenski-sim`` command: its signals, its streams and its limits."""

import atexit
import codecs
import gc
import io
import math
import os
import signal
import sys
import unicodedata
from typing import Any, NoReturn

_INTERRUPTED = 128 + signal.SIGINT


def launch() -> None:
    interrupts: list[object] = []

    def interrupt(*details: object) -> NoReturn:
        interrupts.append(details)
        raise KeyboardInterrupt

    def on_unraisable(lost: Any) -> None:
        # Python would only print a Ctrl-C that arrives within a callback from C, as when compiling.
        if lost.exc_type is KeyboardInterrupt:
            _exit_with("Interrupted.", _INTERRUPTED)
        sys.__unraisablehook__(lost)

    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = on_unraisable
        # We have no large matrices, and each thread of OpenBLAS would reserve memory.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Importing and compiling create a million long-lived objects. Scanning them for garbage
        # would waste time, both while running and at exit.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        codecs.register_error("spell", _transliterate)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="spell")
        from lenski_sim.cli import main

        main(prog_name="lenski-sim")
    except BaseException as error:
        # A library that is stopped while it loads may report that as any other error.
        if interrupts and getattr(error, "code", None) != _INTERRUPTED:
            _exit_with("Interrupted.", _INTERRUPTED)
        _explain_lack_of_memory(error)
        raise


def _explain_lack_of_memory(error: BaseException) -> None:
    if not isinstance(error, MemoryError | ImportError | OSError | SystemError | RuntimeError):
        return
    from lenski_sim import memory

    limit = memory.address_limit()
    if isinstance(error, MemoryError) or limit < math.inf:
        cause = f" under a `ulimit -v` of {limit / 1e6:,.0f} MB" if limit < math.inf else ""
        detail = str(error).strip().partition("\n")[0] or type(error).__name__
        message = f"Error: out of memory{cause} ({detail}); allow more, or run a smaller job"
        _exit_with(". ".join([message, *getattr(error, "__notes__", [])]), 2)


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    """Write γ as "gamma", where the output's encoding has no Greek."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    *family, last = unicodedata.name(letter, "?").lower().split()
    plain = unicodedata.normalize("NFKD", letter).replace("−", "-")
    spelled = last.title() if "capital" in family else last
    if family[:1] != ["greek"]:
        spelled = plain if plain.isascii() else ascii(letter)[1:-1]
    return spelled, error.start + 1


def _exit_with(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    os._exit(status)


if __name__ == "__main__":
    launch()
