"""From the text of a flag to its value."""

import argparse
from typing import Any


def read_value(text: str) -> Any:
    """A number, true, false or none where the text is one; otherwise the text."""
    words = {"true": True, "false": False, "none": None}
    for read in (int, float, lambda word: words[word.lower()]):
        try:
            return read(text)
        except (ValueError, KeyError):
            continue
    return text


def read_names(text: str) -> list[str]:
    """Split at the commas that are outside brackets and backquotes."""
    names, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == "`"
        depth += 0 if quoted else (character in "([") - (character in ")]")
        if character == "," and not depth and not quoted:
            names.append("")
        else:
            names[-1] += character
    return [name.strip() for name in names if name.strip()]


def read_models(text: str) -> list[Any]:
    pairs = (name.rpartition("=") for name in read_names(text))
    return [{name.strip(): model.strip()} if name else model for name, _, model in pairs]


def read_option(example: str, text: str) -> tuple[list[str], Any]:
    """The keys down to the value. An option that is given by term has one more than `example`."""
    target, equals, value = text.rpartition("=")
    least = example.count(".") + 1
    keys = [key.strip() for key in target.split(".", least)]
    if not (equals and len(keys) >= least and all(keys)):
        raise argparse.ArgumentTypeError(f"write it like {example}; got {text!r}")
    read = read_value(value.strip())
    if keys[least - 1 :] == ["curves"] and not isinstance(read, bool):
        return keys, False if read is None else read_names(value)
    return keys, read


def read_codes(text: str) -> tuple[str | None, list[float]]:
    column, _, codes = text.rpartition("=")
    try:
        return column.strip() or None, [float(code) for code in codes.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write it like -9999 or age=99,-1; got {text!r}"
        ) from None
