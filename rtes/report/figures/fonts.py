"""Other fonts, for the characters of a user's names that the figures' own font lacks."""

import unicodedata
from contextlib import suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FAMILY = "DejaVu Serif"  # ships with Matplotlib, and is quicker to embed than the sans
_BOXES = "Last Resort"  # Matplotlib's font that has a box for every character


def add_fallback_fonts(figure: Figure) -> str:
    """Returns the characters that no installed font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    used = {c for text in texts for c in text.get_text() if unicodedata.category(c) not in ("Cc", "Cf")}
    own = list(matplotlib.rcParams["font.family"])
    lacking = used - _among(used, _file_of(own[0]))
    if not lacking:
        return ""
    if lacking - _among(lacking, _file_of(FAMILY)):
        _notice_new_fonts()
    families, offers = own, _offers(lacking)
    # The font that has most comes first, so that a word is seldom set in two.
    for family in sorted(offers, key=lambda family: (-len(offers[family]), family != FAMILY, family)):
        if offers[family] & lacking:
            families.append(family)
            lacking -= offers[family]
    for text in texts:
        text.set_fontfamily(families)
    return "".join(sorted(lacking))


def _file_of(family: str) -> str:
    return fontManager.findfont(FontProperties(family=[family]), rebuild_if_missing=False)


def _among(characters: set[str], file: str) -> set[str]:
    """Those that the font has."""
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}


def _offers(characters: set[str]) -> dict[str, set[str]]:
    """What each family has of them in its plain face."""
    fonts = [font for font in fontManager.ttflist if not font.name.startswith(_BOXES)]
    families = {font.name for font in fonts if font.style == "normal" and _among(characters, font.fname)}
    return {family: _among(characters, _file_of(family)) for family in families}


def _notice_new_fonts() -> None:
    """Matplotlib lists the system's fonts once, and keeps that list on disk for good."""
    for file in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(Exception):  # as Matplotlib does, since some are bitmaps and some are damaged
            fontManager.addfont(file)
