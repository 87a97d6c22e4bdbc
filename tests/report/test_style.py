import io
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, style
from matplotlib.backends.backend_pdf import PdfPages

from rtes import RtesWarning, load_run
from rtes.cli.plot import main as rtes_plot
from rtes.report.figures.panels import Panels
from rtes.report.figures.style import Sheet, render, styled
from rtes.report.plot import Plot
from rtes.results.result import record_of
from tests.results.helpers import FORMAT_1, KINDS


def test_threads_that_plot_and_save_leave_the_settings_alone(tmp_path):
    def work(name):
        result = load_run(FORMAT_1 / KINDS[name % 4])
        result.plot()
        return (result.save(tmp_path / str(name)) / "report.html").read_bytes()

    alone = [work(name) for name in range(4)]  # libraries add filters as they are first imported
    before = dict(matplotlib.rcParams.copy()), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4, 8))) == alone
    assert (dict(matplotlib.rcParams.copy()), warnings.filters) == before


def test_what_the_caller_sets_while_another_thread_draws_is_kept():
    drawing, done = threading.Event(), threading.Event()

    def draw():
        with styled():
            drawing.set()
            done.wait(10)

    with matplotlib.rc_context(), ThreadPoolExecutor(1) as pool:
        before = list(warnings.filters)
        drawn = pool.submit(draw)
        drawing.wait(10)
        matplotlib.rcParams["image.cmap"] = "gray"
        warnings.filterwarnings("error", "mine")
        with warnings.catch_warnings():
            done.set()
            drawn.result()
        assert matplotlib.rcParams["image.cmap"] == "gray"
        assert warnings.filters[0][1].pattern == "mine" and warnings.filters[1:] == before


@pytest.mark.parametrize(("name", "truetype"), [("a.pdf", b"/FontFile2"), ("a.eps", b"/FontType 42")])
def test_savefig_embeds_truetype(tmp_path, name, truetype):
    load_run(FORMAT_1 / "check").plot().savefig(tmp_path / name)
    saved = (tmp_path / name).read_bytes()
    assert truetype in saved and b"/Type3" not in saved and b"/FontType 3" not in saved


def test_a_page_among_others_is_saved_like_any_figure(tmp_path, monkeypatch):
    def saved(name):
        with PdfPages(tmp_path / name, metadata={"CreationDate": None}) as pages:
            pages.savefig(load_run(FORMAT_1 / "check").plot())
        return (tmp_path / name).read_bytes()

    ours = saved("ours.pdf")
    monkeypatch.delattr(Sheet, "savefig")
    assert ours == saved("plain.pdf")


def test_a_dark_matplotlibrc_changes_no_figure():
    def drawn():
        figure, saved = load_run(FORMAT_1 / "simulate").plot(), io.BytesIO()
        figure.savefig(saved, format="png", dpi=30)
        return render(figure, "png", dpi=30), saved.getvalue()

    plain = drawn()
    with style.context(["dark_background", {"axes.grid": True, "font.weight": "bold"}]):
        assert drawn() == plain
        assert matplotlib.rcParams["axes.facecolor"] == "black"


def write_font(path, character):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((1000, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(character): "triangle"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    builder.setupOS2(usWeightClass=400)
    builder.setupPost()
    builder.save(path)


def test_a_character_without_a_font_is_told_and_drawn_once_one_is_installed(tmp_path, monkeypatch, capsys):
    installed, out = [], tmp_path / "out"
    own = [font for font in font_manager.fontManager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    result = load_run(FORMAT_1 / "check")
    record_of(result)["model"]["name"] = "電"
    with pytest.warns(RtesWarning, match="boxes for `電`.*Install one"):
        result.plot()
    assert "boxes for `電`" in load_run(result.save(out)).warnings[-1]

    write_font(tmp_path / "new.ttf", "電")
    installed.append(str(tmp_path / "new.ttf"))
    assert rtes_plot([str(out)]) == 0
    assert "boxes" not in capsys.readouterr().out
    assert b"Triangles" in next(out.glob("*.pdf")).read_bytes()


def test_a_title_of_wide_characters_is_wrapped_in_time():
    with styled():
        figure = Panels(Plot("電圧" * 40), 1, 1).finish()
    assert (
        max(map(len, figure.texts[0].get_text().split())) * figure.texts[0].get_size()
        < 72 * figure.get_figwidth()
    )
