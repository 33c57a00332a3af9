"""Numbers as people type them: ``10,000``, ``10^4``, ``5×10⁶``, and dilutions like ``1:1024``."""

import contextlib
import re

#: A comma before exactly three digits parts thousands. Any other may be a decimal comma.
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POWER = re.compile(r"(?:([+-]?[\d.]+) *[x×*·] *)?(\d+) *(?:\^|\*\*) *\(?([+-]?\d{1,3})\)?")
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_AS_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")


def parse_number(text: str) -> int | float | None:
    """The number that the text spells, or None. Whole numbers keep all their digits."""
    text = _SUPERSCRIPTS.sub(r"^\g<0>", text.strip()).translate(_AS_DIGITS)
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
    return parse_number(re.sub(r"^\s*1\s*[:/]|(-?fold|[x×])\s*$", "", text, count=1))
