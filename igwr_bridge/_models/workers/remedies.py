"""The exact commands that mend what is missing on this machine."""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence

from igwr_bridge._base.errors import Unavailable
from igwr_bridge._models.workers.locate import python_executable, r_benchmarks, rscript

_DEBIAN_R = "/usr/lib/R"


class Missing(Unavailable):
    """Software that is absent or broken, with the command that mends it."""

    def __init__(self, problem: str, command: str) -> None:
        super().__init__(problem, command)
        self.problem, self.command = problem, command

    def __str__(self) -> str:
        return f"{self.problem}. To mend it, run: {self.command}"


def _line(*words: object) -> str:
    """A command line for this platform's shell."""
    texts = [str(word) for word in words]
    if sys.platform == "win32":
        return " ".join(f'"{text}"' if re.search(r"[\s<>&]", text) else text for text in texts)
    return shlex.join(texts)


def _pip(verb: str, *arguments: str) -> str:
    """A pip command for this very environment, which may have been made by uv and have no pip."""
    python = python_executable()
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return _line("uv", "pip", verb, "--python", python, *arguments)
    command = _line(python, "-m", "pip", verb, *(["-y"] if verb == "uninstall" else []), *arguments)
    if importlib.util.find_spec("pip") is None:
        return f"{_line(python, '-m', 'ensurepip')} && {command}"
    return command


def pip_install(*arguments: str) -> str:
    return _pip("install", *arguments)


def set_up_r() -> str:
    """The command that installs R, its packages and rpy2."""
    python = f"--python={python_executable()}"
    if sys.platform == "win32":
        setup = _line("Rscript", r_benchmarks() / "setup.R", python)
        return f"winget install RProject.R, then put R's bin folder on the PATH and run {setup}"
    return _line("sh", r_benchmarks() / "setup.sh", python)


def mend_r_package(home: str, package: str, libraries: Sequence[str] = ()) -> str:
    """The command that installs a package where the R at `home` looks, or into `libraries`."""
    where = [f"--library={libraries[0]}"] if libraries else []
    if home == _DEBIAN_R and shutil.which("apt-get"):
        # CRAN has only sources for Linux, and theirs need many of the system's libraries.
        return _line("sh", r_benchmarks() / "setup.sh", package, *where)
    return _line(rscript(home), r_benchmarks() / "setup.R", package, *where)


def rpy2_requirement(version: tuple[int, ...] | None) -> str:
    """The rpy2 that suits a version of R, which pip cannot see. setup.R has the same rule."""
    return "rpy2>=3.6" if version and version >= (4, 5) else "rpy2==3.5.17"


def mend_rpy2(version: tuple[int, ...] | None, *, replace: bool) -> str:
    """The command that builds rpy2 afresh: a cached build may belong to another R."""
    install = pip_install("--no-cache-dir", rpy2_requirement(version))
    # From 3.6 on, rpy2 is three distributions, whose files would stay under an older release.
    parts = ("rpy2", "rpy2-rinterface", "rpy2-robjects")
    return f"{_pip('uninstall', *parts)} && {install}" if replace else install


def r_version(home: str) -> tuple[int, ...] | None:
    """The version of the R at `home`, found without rpy2."""
    try:
        said = subprocess.run(
            [rscript(home) or os.devnull, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=30,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    found = re.search(rb"(\d+)\.(\d+)\.(\d+)", said.stdout + said.stderr)
    return tuple(map(int, found.groups())) if found else None
