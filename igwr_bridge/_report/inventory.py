"""The list of a report's files, by which a later report clears them and leaves the user's."""

import contextlib
import hashlib
import json
import re
import unicodedata
from pathlib import Path

from igwr_bridge._report.plain import to_json
from igwr_bridge._report.tables.files import write_text

FILE, FORMAT, VERSION = "report-files.json", "igwr-report", 1


def file_hash(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write(folder: Path) -> dict[str, str]:
    """List every file under `folder` with its SHA-256."""
    found = sorted(path for path in folder.rglob("*") if path.is_file())
    files = {path.relative_to(folder).as_posix(): file_hash(path) for path in found}
    header = {"format": FORMAT, "version": VERSION}
    write_text(folder / FILE, to_json({**header, "files": files}) + "\n")
    return files


def read(folder: Path) -> dict[str, str]:
    """The files of the report in `folder`; none if there is no list that can be read."""
    try:
        listed = json.loads((folder / FILE).read_bytes())
        return dict(listed["files"]) if listed["format"] == FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def clear(folder: Path, files: dict[str, str]) -> list[str]:
    """Remove those of the files that are as they were written. Returns the names of the others."""
    kept, root = [], folder.resolve()
    for name, written in files.items():
        path = root / name
        try:
            if not (path.is_file() and path.resolve() == path and path.is_relative_to(root)):
                continue
            if file_hash(path) != written:
                kept.append(name)
                continue
            path.unlink()
        except OSError:
            kept.append(name)
        with contextlib.suppress(OSError):  # only an empty folder goes
            path.parent.rmdir()
    return kept


def slug(name: str) -> str:
    """Part of a file's name that every system, and LaTeX, accepts."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9-]+", "_", plain).strip("_")[:40] or "unnamed"
