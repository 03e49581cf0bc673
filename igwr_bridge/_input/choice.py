"""Choosing one of a file's sheets or layers."""

import unicodedata
from collections.abc import Callable

from igwr_bridge._base.errors import InputError, suggestion


def choose(
    option: str, wanted: str | None, names: list[str], holds_data: Callable[[str], bool]
) -> str:
    """The part that `option` names or, by default, the only one that holds data."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).strip().casefold()

    if not names:
        raise InputError(f"It has no {option}.")
    if wanted is not None:
        found = [wanted] if wanted in names else [n for n in names if folded(n) == folded(wanted)]
        if len(found) != 1:
            raise InputError(
                f"It has no {option} named {wanted!r}.{suggestion(wanted, names)} Its {option}s "
                f"are {', '.join(map(repr, names))}."
            )
        return found[0]
    found = names if len(names) == 1 else list(filter(holds_data, names)) or names
    if len(found) > 1:
        raise InputError(
            f"It has several {option}s: {', '.join(map(repr, found))}. Choose one, such as "
            f'{option}="{found[0]}" (--{option} "{found[0]}").'
        )
    return found[0]
