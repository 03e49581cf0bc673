import compileall
import gc
import os
import signal
from pathlib import Path

import hypothesis
import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"

os.environ["PROJ_NETWORK"] = "OFF"  # conda turns it on, and no test may need a network
# OpenBLAS's idle threads would spin on the core that the other tests need. It reads this when it
# is loaded, so nothing above may import NumPy.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

# Compiling and drawing make millions of objects, and Python looks for garbage after every 700.
gc.set_threshold(50_000)

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_sessionstart():
    """Under PYTHONDONTWRITEBYTECODE, every child process would compile the package again."""
    compileall.compile_dir(ROOT / "igwr_bridge", quiet=2)


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not walk it time and again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_works():
    """A shell starts background jobs with Ctrl-C ignored, and children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets that may not be redistributed."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the data sets in ../shared/data, which are not in the repository")
    return SHARED_DATA


@pytest.fixture
def no_drawing(monkeypatch):
    """Reports are written without their figures, which take seconds."""
    monkeypatch.setattr("igwr_bridge._report.folder._drawings", lambda *_: ())
    monkeypatch.setattr("igwr_bridge._report.studies.figures.write_figures", lambda *_: {})


@pytest.fixture
def no_rendering(monkeypatch):
    """A report's figures are built, but not laid out and rendered, which is most of their cost.

    A test adds to this set the stems of those that it does want rendered.
    """
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    from igwr_bridge._report.figures.files import DPI, save_figure

    rendered = set()

    def save_blank(draw, folder, stem, size):
        if stem in rendered:
            return save_figure(draw, folder, stem, size)
        draw(FigureCanvasAgg(Figure(size, layout="constrained")).figure)
        folder.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (8, 8)).save(folder / f"{stem}.png", dpi=(DPI, DPI))

    monkeypatch.setattr("igwr_bridge._report.folder.save_figure", save_blank)
    monkeypatch.setattr("igwr_bridge._report.figures.files.save_figure", save_blank)
    return rendered


@pytest.fixture
def dubvoter(shared_data):
    import pandas as pd

    return pd.read_csv(shared_data / "dubvoter.csv")


@pytest.fixture
def londonhp(shared_data):
    import pandas as pd

    return pd.read_csv(shared_data / "londonhp.csv")
