"""The versions of the software that decides a cell's numbers."""

import contextlib
import subprocess
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from typing import Any

from igwr_bridge._base.version import __version__
from igwr_bridge._models.workers import locate

OURS = "igwr-bridge"
R_PACKAGES = {"BGWR": "GWmodel", "FS": "GWmodel", "GWL": "gwrr"}
_IN_R = 'cat("\\nversion:", packageDescription(commandArgs(TRUE))$Version)'


def packages_of(model: str, arguments: Mapping[str, Any]) -> list[str]:
    packages = [OURS, *["mgwr"] * (model == "MGWR")]
    if arguments.get("engine") != "native":
        models = (model, *["GWL"] * (arguments.get("p") == "gwl"))
        packages += [R_PACKAGES[name] for name in models if name in R_PACKAGES]
    return packages


def installed(packages: Iterable[str]) -> dict[str, str | None]:
    """Each package's version on this machine; None where it is absent."""
    return {package: _version(package) for package in packages}


@cache
def _version(package: str) -> str | None:
    if package == OURS:
        return __version__
    if package in R_PACKAGES.values():
        return _r_version(package)
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    return None


def _r_version(package: str) -> str | None:
    """From its description, because loading the package takes seconds."""
    home = locate.find_r_home()
    if home is None or (program := locate.rscript(home)) is None:
        return None
    with contextlib.suppress(OSError):
        said = subprocess.run(
            [program, "--no-init-file", "--default-packages=utils", "-e", _IN_R, package],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=locate.r_environment(home),
        )
        return said.stdout.decode(errors="replace").partition("\nversion:")[2].strip() or None
    return None
