"""What text looks like a number. The patterns are RE2, which Arrow runs without Python loops."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from igwr_bridge._base.arrays import Mask

PLAIN = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|(?i:inf|infinity))"
CURRENCY = r"(?:(?:US|R|A|C)?\p{Sc}|USD|EUR|GBP|CHF)"
GAP = r"[ \x{a0}\x{202f}\x{2009}'’]"
_DIGITS = rf"(?:\d+(?:(?:(?:,\d\d)*[.,]|{GAP})\d{{3}})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_SIGN = r"[+\-−–]"
DRESSED = (
    rf"{_SIGN}?{CURRENCY}?{GAP}*\(?{_SIGN}?{CURRENCY}?{GAP}*{_DIGITS}"
    rf"{GAP}*(?:%|{CURRENCY})?\)?-?"
)


def matches(text: pa.Array, pattern: str) -> Mask:
    """Which cells are, from end to end, of this pattern. An empty cell is not."""
    found = pc.match_substring_regex(text, f"^(?:{pattern})$").fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def like_numbers(text: pa.Array) -> Mask:
    """Which cells are numbers in some spelling: 1.5, 1,5, $1,200, 12%."""
    return matches(text, f"{PLAIN}|{DRESSED}")


def are_codes(numerals: pa.Array) -> bool:
    """Whether these are digits alone, some with a leading zero: postcodes, say."""
    numerals = numerals.drop_null()
    return bool(matches(numerals, r"0\d+").any() and matches(numerals, r"\d+").all())
