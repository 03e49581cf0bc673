"""The dictionary of an exported table's fields, and their names in a shapefile.

A table carries the meanings as `attrs["fields"]`, by name.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

import pandas as pd

_FITS = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,9}")
_OF_A_COEFFICIENT = re.compile(r"(.+)(_se|_t|_sig)_*", re.DOTALL)
_SUFFIXES = ("", "_se", "_t", "_sig")
_STEM = 6  # letters, which leaves room for the longest suffix
_SYNTAX = re.compile(r"\b[CIQ]\(|\[T\.|\bnp\.")
_PLACE = {
    "coord_x": "The first coordinate, as the model used it",
    "coord_y": "The second coordinate, as the model used it",
}
_PREDICTION = {
    "predicted": "Predicted {}",
    "se": "Standard error of the predicted {}",
    "lower": "Lower end of the interval for {}",
    "upper": "Upper end of the interval for {}",
}


def of_prediction(name: object, response: str, back_transform: bool) -> str:
    shown = f"{response}, transformed back" if back_transform else response
    return _PREDICTION[str(name)].format(shown)


def dictionary(table: pd.DataFrame) -> pd.DataFrame:
    """`field`, `shapefile_field` and `meaning`, for every column but geometry."""
    names = [str(name) for name, dtype in table.dtypes.items() if str(dtype) != "geometry"]
    known = table.attrs.get("fields", {})
    meanings = [known.get(name) or _PLACE.get(name.rstrip("_"), "From the data") for name in names]
    return pd.DataFrame(
        {"field": names, "shapefile_field": short_names(names), "meaning": meanings}
    )


def short_names(names: Sequence[str]) -> list[str]:
    """Up to 10 ASCII letters, digits and underscores each, and distinct in any letter case.

    A name that is so already stays. The others of one coefficient share a stem, which is no other
    field's name or stem.
    """
    parts = [_parts(name, names) for name in names]
    owners: dict[str, str] = {"geometry": ""}  # whose each name or stem is
    short: dict[int, str] = {}
    taken = {"geometry"}
    for k, (name, (term, _)) in enumerate(zip(names, parts, strict=True)):
        # With an underscore added, a_se_ is the error of a, and a_se something else.
        mine = owners.get(term.lower(), term) == term
        if _FITS.fullmatch(name) and name.lower() not in taken and mine:
            short[k] = name
            taken.add(name.lower())
            owners[name.lower()] = owners[term.lower()] = term
    for k, (term, suffix) in enumerate(parts):
        if k not in short:
            stem = next(
                stem
                for stem in _stems(term)
                if (stem + suffix).lower() not in taken
                and all(owners.get((stem + s).lower(), term) == term for s in _SUFFIXES)
            )
            short[k] = stem + suffix
            taken.add(short[k].lower())
            owners |= {(stem + s).lower(): term for s in _SUFFIXES}
    return [short[k] for k in range(len(names))]


def _parts(name: str, names: Sequence[str]) -> tuple[str, str]:
    found = _OF_A_COEFFICIENT.fullmatch(name)
    return (found[1], found[2]) if found and found[1] in names else (name, "")


def _stems(term: str) -> Iterator[str]:
    """The beginnings of the term's words, and then the same with a number."""
    plain = unicodedata.normalize("NFKD", _SYNTAX.sub(" ", term)).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+", plain)
    if not words or words[0].isdigit():
        words.insert(0, "v")
    words = words[:2] + words[2:][-1:]
    while sum(map(len, words)) > _STEM:
        longest = max(range(len(words)), key=lambda k: (len(words[k]), k))
        word = words[longest]
        words[longest] = word[1:] if word.isdigit() else word[:-1]  # years differ at the end
    yield (stem := "".join(words))
    for number in itertools.count(2):
        yield f"{stem[: max(1, _STEM - 1 - len(str(number)))]}_{number}"
