"""Settings for the whole test session."""

import gc
import os
import tempfile

import pytest

# New objects between collections. At Python's 700, collecting takes 7% of the session.
YOUNG_OBJECTS = 50_000


def pytest_configure(config):
    # Set in the environment, so that xdist workers and subprocesses share each compiled kernel.
    if not os.environ.get("RTES_CACHE"):
        cache = tempfile.TemporaryDirectory(prefix="rtes-cache-", ignore_cleanup_errors=True)
        os.environ["RTES_CACHE"] = cache.name
        config.add_cleanup(cache.cleanup)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and every core is in use
    gc.set_threshold(YOUNG_OBJECTS)


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing takes longer than most runs here, so tests that aren't about figures get empty ones."""
    from rtes.report import pictures

    def draw_blanks(result):
        charts = [drawing.chart for drawing in pictures.drawings(result)]
        files = {"png": b"\x89PNG", "pdf": b"%PDF"}
        return [pictures.Picture(chart.name, chart.caption, "", files["png"], files) for chart in charts], []

    monkeypatch.setattr(pictures, "draw_pictures", draw_blanks)


@pytest.fixture(autouse=True)
def figures_only_where_they_matter(request):
    if request.path.parent.name in ("cli", "execution", "methods", "release", "studies"):
        request.getfixturevalue("blank_figures")
