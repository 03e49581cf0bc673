"""Matching the names that users type to terms and columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from igwr_bridge._base.errors import InputError, suggestion


def _unquoted(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("`", "").strip()


def _compact(name: str) -> str:
    """Without spaces, and with one spelling for each operator and quotation mark."""
    name = re.sub(r"\band\b", "&", re.sub(r"\bor\b", "|", _unquoted(name)))
    return "".join(name.split()).replace("**", "^").replace('"', "'")


def _bare(name: str) -> str:
    """`a` for `C(a)`, and the factors of an interaction in one order."""
    parts = re.sub(r"\bQ\('(.*?)'\)", r"\1", _compact(name)).split(":")
    return ":".join(sorted(re.sub(r"^C\((.*?)(,.*)?\)$", r"\1", part) for part in parts))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def loosely(name: str) -> str:
    """A name without its spacing and letter case."""
    return _folded(_compact(name))


_Key = Callable[[str], str]
_COLUMN_KEYS: tuple[_Key, ...] = (str, _unquoted, _compact, loosely)
_TERM_KEYS: tuple[_Key, ...] = (*_COLUMN_KEYS, _bare, lambda name: _folded(_bare(name)))


def quoted(names: Iterable[str], most: int = 8) -> str:
    """Names for a message: 'a', 'b' and 3 more."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def _matching(name: str, known: Sequence[str], keys: tuple[_Key, ...]) -> list[str]:
    """The known names that match under the strictest key that matches any."""
    for key in keys:
        wanted = key(name)
        if found := [item for item in dict.fromkeys(known) if key(item) == wanted]:
            return found
    return []


def _find(name: str, known: Sequence[str], keys: tuple[_Key, ...], kind: str) -> str:
    found = _matching(str(name), known, keys)
    if len(found) > 1:
        raise InputError(f"{name!r} could be any of {quoted(found)}. Spell it as one of them.")
    if not found:
        hint = suggestion(name, known) or (f" The {kind}s are {quoted(known, 20)}." * bool(known))
        raise InputError(f"There is no {kind} {name!r}.{hint}")
    return found[0]


def find_term(name: str, known: Sequence[str]) -> str:
    """The known term that `name` means, or an `InputError` with the nearest."""
    return _find(name, known, _TERM_KEYS, "term")


def find_column(name: str, known: Sequence[str]) -> str:
    """The known column that `name` means, or an `InputError` with the nearest."""
    return _find(name, known, _COLUMN_KEYS, "column")


def has_column(name: str, known: Sequence[str]) -> bool:
    return bool(_matching(name, known, _COLUMN_KEYS))


def words(name: str) -> list[str]:
    """The lower-case words of a name such as `AreaKey` or `POINT_X`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
