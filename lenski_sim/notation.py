"""Numbers as people type them: ``10,000``, ``10^4``, ``5×10⁶``, and dilutions like ``1:1024``."""

import contextlib
import re

#: A comma before exactly three digits parts thousands. Any other may be a decimal comma.
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POWER = re.compile(r"(?:([+-]?[\d.]+) *[x×*·] *)?(\d+) *(?:\^|\*\*) *\(?([+-]?\d{1,3})\)?")
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_AS_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


def parse_number(text: str) -> int | float | None:
    """The number that the text spells, or None. Whole numbers keep all their digits."""
    text = with_carets(text.strip()).replace("−", "-")
    if _THOUSANDS.fullmatch(text):
        text = text.replace(",", "")
    with contextlib.suppress(ValueError, ArithmeticError):
        if not (power := _POWER.fullmatch(text)):
            return int(text)
        factor, base, exponent = power[1] or "1", power[2], power[3]
        if base == "10":  # Read as a decimal, 1.7×10^-6 is the very same double as 1.7e-6.
            return float(f"{factor}e{exponent}")
        return float(float(factor) * float(base) ** int(exponent))
    with contextlib.suppress(ValueError):
        return float(text)
    return None


def parse_dilution(text: str) -> int | float | None:
    """As :func:`parse_number`; and ``1:100``, ``1/100``, ``100-fold`` and ``100x`` are 100."""
    return parse_number(strip_dilution(text))


def strip_dilution(text: str) -> str:
    """The text without the ``1:`` or the ``-fold`` that marks it as a dilution."""
    return re.sub(r"(?i)^\s*1\s*[:/]\s*|\s*(-? ?fold|[x×])\s*$", "", text, count=1)


def with_carets(text: str) -> str:
    """The text with its raised exponents written after a caret: ``10⁻⁴`` becomes ``10^-4``."""
    return _SUPERSCRIPTS.sub(lambda raised: "^" + raised[0].translate(_AS_DIGITS), text)


def split_list(text: str) -> list[str] | None:
    """The items of a list like ``0.1,1,10``; None if commas may part both items and thousands.

    Where items have commas of their own, as in ``1,000; 1,500``, semicolons part them.
    """
    if ";" in text:
        return [item.strip() for item in text.split(";")]
    # Three digits that begin with 0 can be no item of their own.
    items = re.split(r",(?!0\d\d\b)", text)
    is_unclear = any("," in item for item in items) and re.search(r",[1-9]\d\d\b", text)
    return None if is_unclear else [item.strip() for item in items]
