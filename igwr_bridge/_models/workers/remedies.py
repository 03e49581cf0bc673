"""The exact commands that mend what is missing on this machine."""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys

from igwr_bridge._base.errors import Unavailable
from igwr_bridge._models.workers.locate import python_executable, r_benchmarks, rscript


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


def pip_install(*arguments: str) -> str:
    """The command that installs into this very environment, which may have been made by uv."""
    if importlib.util.find_spec("pip") is None and shutil.which("uv"):
        return _line("uv", "pip", "install", "--python", python_executable(), *arguments)
    return _line(python_executable(), "-m", "pip", "install", *arguments)


def set_up_r() -> str:
    """The command that installs R, its packages and rpy2."""
    if sys.platform == "win32":
        setup = _line("Rscript", r_benchmarks() / "setup.R", f"--python={python_executable()}")
        return f"winget install RProject.R, then put R's bin folder on the PATH and run {setup}"
    return _line("sh", r_benchmarks() / "setup.sh", python_executable())


def mend_r_package(home: str, package: str) -> str:
    return _line(rscript(home), r_benchmarks() / "setup.R", package)


def mend_rpy2(home: str) -> str:
    """The command that replaces rpy2 with a release that suits this R, built against it."""
    return _line(
        rscript(home), r_benchmarks() / "setup.R", "rpy2", f"--python={python_executable()}"
    )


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
