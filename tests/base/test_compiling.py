"""Compiled loops: their cache, the word about compiling, and the exponential on any processor."""

import errno
import importlib.util
import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import caching

from igwr_bridge._base import code_cache, fingerprint, progress, simd
from igwr_bridge._numerics.sums import kernel

SOURCE = """
from igwr_bridge._base.arrays import compiled

@compiled
def triple(x):
    return 3 * x
"""
DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "one byte": lambda content: content.replace(b"triple", b"tripme").replace(b"int64", b"int65"),
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the loop as a new process would find it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
        monkeypatch.setitem(sys.modules, "loops", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.triple

    return load


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_and_mended(ending, damage, fresh, tmp_path):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    second, third = fresh(), fresh()
    assert (second(2), third(3)) == (6, 9)
    assert second.stats.cache_misses
    assert not third.stats.cache_misses


def test_code_for_other_types_is_never_taken(fresh, tmp_path):
    first = fresh()
    first(1), first(1.5)
    one, other = tmp_path.rglob("*.nbc")
    contents = one.read_bytes(), other.read_bytes()
    one.write_bytes(contents[1]), other.write_bytes(contents[0])
    assert fresh()(1.5) == 4.5


def test_a_cache_that_cannot_be_written_costs_nothing_but_time(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert fresh()(2) == 6


@pytest.mark.parametrize("enabled", [True, False])
def test_progress_says_once_that_it_compiles(enabled, fresh, monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_announced", set())
    with progress.showing_progress(enabled):
        loop = fresh()
        loop(1), loop(1.5)
    assert capsys.readouterr().err.count("Compiling") == enabled
    progress._announced.clear()
    with progress.showing_progress(enabled):
        fresh()(1)
    assert capsys.readouterr().err == ""


EXPONENTIAL = """
import re, sys
import numpy as np
from igwr_bridge._base.simd import decay
x = np.load("x.npy")[None, :]
out = np.empty_like(x)
decay(x, -np.ones(1), np.zeros(1), out)
np.save("out.npy", out[0])
code = decay.inspect_asm(decay.signatures[0])
print(bool(re.search(r"\\b_?fma\\b", code)), bool(re.search(r"(mul|madd\\d+)pd", code)))
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 instructions")
@pytest.mark.parametrize("cpu", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["this", "without FMA"])
def test_the_exponential_is_exact_and_vectorised(cpu, tmp_path):
    x = np.random.default_rng(0).uniform(-599, 700, 50_000) * np.repeat([1, 1e-3], 25_000)
    np.save(tmp_path / "x.npy", x)
    paths = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    said = subprocess.check_output(
        [sys.executable, "-c", EXPONENTIAL], cwd=tmp_path, env=os.environ | cpu | paths, text=True
    )
    calls_fma, vectorised = said.split()
    assert (calls_fma, vectorised) == ("False", "True")
    np.testing.assert_array_max_ulp(np.load(tmp_path / "out.npy"), np.exp(x), 3)


CALLEE = """
from typing import NamedTuple
from igwr_bridge._base.arrays import compiled

class Pair(NamedTuple):
    first: int; second: int

@compiled
def shift(x):
    return x + 1
"""
CALLER = """
import numbers_
from callee import Pair, shift
from numbers_ import FACTOR
from igwr_bridge._base.arrays import compiled

@compiled
def loop(pair: Pair):
    return FACTOR * shift(pair.first) + numbers_.TABLE[1]
"""
NUMBERS = "FACTOR = 10\nTABLE = (0, 100)\n"


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Installs three modules with one change, and runs their loop as a new process would."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(old="", new=""):
        fingerprint.of_module.cache_clear()
        for name, text in {"numbers_": NUMBERS, "callee": CALLEE, "caller": CALLER}.items():
            path, text = tmp_path / f"{name}.py", text.replace(old, new)
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
            spec = importlib.util.spec_from_file_location(name, path)
            monkeypatch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
            spec.loader.exec_module(module)
        return module.loop(module.Pair(1, 2)), bool(module.loop.stats.cache_misses)

    return run


@pytest.mark.parametrize(
    ("old", "new", "right"),
    [
        ("x + 1", "x + 2", 130),
        ("FACTOR = 10", "FACTOR = 20", 140),
        ("(0, 100)", "(0, 200)", 220),
        ("first: int; second: int", "second: int; first: int", 130),
    ],
)
def test_a_change_to_another_file_is_compiled_in(release, old, new, right):
    assert [release(), release()] == [(120, True), (120, False)]
    assert release(old, new) == (right, True)


def test_a_later_release_compiles_again(release, monkeypatch):
    release()
    monkeypatch.setattr(fingerprint, "__version__", "99")
    assert release() == (120, True)


def test_an_untested_numba_has_a_cache_for_each_state_of_the_sources(release, monkeypatch):
    monkeypatch.setattr(code_cache, "TESTED_NUMBA", ((0, 0), (0, 1)))
    assert [release(), release()] == [(120, True), (120, False)]
    monkeypatch.setattr(fingerprint, "of_package", lambda: "later")
    assert release("x + 1", "x + 2") == (130, True)


def test_the_exponential_is_among_the_sources_of_its_callers(monkeypatch):
    before = fingerprint.of_loop(kernel.weigh_coded)
    monkeypatch.setattr(simd, "_LN2_LOW", 0.0)
    assert fingerprint.of_loop(kernel.weigh_coded) != before


def test_two_builds_of_python_can_share_the_compiled_code(monkeypatch):
    read = []
    monkeypatch.setattr(fingerprint, "of_module", lambda name: read.append(name) or b"")
    fingerprint.of_loop(kernel.weigh_coded)
    assert {name.partition(".")[0] for name in read} == {"igwr_bridge"}


INTERPRETED = """
import numpy as np
from igwr_bridge._base.space import Space
from igwr_bridge._numerics.gwr.linear import LocalRegression
from igwr_bridge._numerics.sums import Kernel, KernelSums
rng = np.random.default_rng(0)
coords, x, y = rng.random((30, 2)), rng.normal(size=(30, 1)), rng.normal(size=30)
space, X = Space(coords, False), np.c_[np.ones(30), x]
distances = np.linalg.norm(coords[:, None] - coords, axis=2)
W = np.exp(-0.5 * (distances / 0.3) ** 2)
right = [np.linalg.solve(X.T * w @ X, X.T * w @ y) for w in W]
assert np.allclose(LocalRegression(x, y, space, Kernel("gaussian", 0.3)).at(None)[0], right)
fast = KernelSums(space, method="fast")
assert np.allclose(fast(Kernel("gaussian", 0.3), X), W @ X)
assert np.allclose(fast(Kernel("exponential", 0.3), X), np.exp(-distances / 0.3) @ X)
assert np.allclose(fast(Kernel("bisquare", 1, True), X), X)  # divides by a width of 0
"""


def test_the_loops_run_without_the_compiler():
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-W", "error", "-c", INTERPRETED], env=env, check=True)
