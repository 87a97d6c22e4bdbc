"""Numbers and words as a table shows them, in plain text and in LaTeX."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rtes.expressions.notation import GREEK

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_RAISE, _LOWER = str.maketrans("0123456789-", _SUPERSCRIPTS), str.maketrans(_SUPERSCRIPTS, "0123456789-")

_SYMBOLS = (
    r"<< >> || −- ×\times ·\cdot ±\pm ≤\le ≥\ge ≠\ne ≈\approx ∼\sim ∞\infty ∫\int √\surd →\to "
    r"←\gets ∘\circ ∈\in ∂\partial ∇\nabla ⟨\langle ⟩\rangle ‖\| ′' ∑\sum"
)
_MATH = {pair[0]: pair[1:] for pair in _SYMBOLS.split()} | {
    letter: f"\\{name}" for name, letter in GREEK.items() if letter.islower() or letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
}
_LATEX = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after a row's \\ they would be read as its options
    | {"–": "--", "—": "---", "…": r"\dots{}", "\n": " "}
    | {character: f"$_{digit}$" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {character: f"${command}$" for character, command in _MATH.items()}
)
_SPELLINGS = (
    "−- –- —-- ×x ·* ±+/- ≤<= ≥>= ≠!= ≈~ ∼~ ∞inf ∫integral √sqrt →-> ←<- ∘o ∈in ∂d ∇grad ⟨< ⟩> ‖|| ′' "
    "∑sum ÑN~"
)
_SPELT = {pair[0]: pair[1:] for pair in _SPELLINGS.split()} | {letter: name for name, letter in GREEK.items()}

# Of a value. Each step and each sum rounds by 1e-16 of it, and a run has thousands of them in a row.
_ROUNDING = 1e-12


class Number(str):
    """Text made of numbers, which LaTeX sets as mathematics."""


@dataclass(frozen=True)
class View:
    """A table for people. `name` is that of the Parquet table behind it."""

    name: str
    title: str
    headers: list[str]
    rows: list[list[str]]  # a row of one cell among longer ones is the heading of those that follow
    note: str = ""
    text_columns: tuple[int, ...] = ()  # the others hold numbers
    minor: bool = False  # left out of the terminal
    verdicts: bool = False  # its rows are a claim, a verdict, how that was reached, and a detail
    shared_title: str = ""  # for a stack of several runs' rows, where their titles differ
    shared_note: Callable[[Sequence[Any]], str] | None = None  # from the runs of such a stack
    naming_columns: int = 1  # the first ones, which tell the rows apart


def superscript(number: int) -> str:
    return str(number).translate(_RAISE)


def norm_name(p: float) -> str:
    return f"L{superscript(int(p))}" if p == int(p) else f"L^{p:g}"


def real(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return Number(re.sub(r"\.(?=e|$)", "", f"{value:#.{digits}g}") if value else "0")


def short(value: float | None) -> str:
    return real(value, 3)


def rough(value: float | None) -> str:
    return real(value, 2)


def brief(value: float | None) -> str:
    """Without trailing zeros: for settings, where `real` is for measurements."""
    return Number(f"{value:g}") if value is not None and math.isfinite(value) else real(value)


def fixed(value: float | None) -> str:
    return Number(f"{value:.3f}") if value is not None and abs(value) < 1e4 else real(value)


def whole(value: float | None) -> str:
    return Number(f"{int(value):,}") if value is not None and abs(value) < 1e7 else real(value, 3)


def _is_above_rounding(error: float, value: float) -> bool:
    return _ROUNDING * abs(value) < error < math.inf


def interval(low: float, high: float) -> str:
    return Number(f"[{low:.3f}, {high:.3f}]") if _is_above_rounding(high - low, high) else "–"


def measured_interval(low: float, high: float) -> str:
    """A 95% interval, which is about four errors wide."""
    error = (high - low) / 4
    if not _is_above_rounding(error, max(abs(low), abs(high))):
        return "–"
    return Number(f"[{measured(low, error)}, {measured(high, error)}]")


def measured(value: float, error: float) -> str:
    """A value with enough digits to show its error's second. Mere rounding counts as no error."""
    if not (value and _is_above_rounding(error, value)):
        return real(value, 7)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return real(value, max(digits, 2))


def with_error(value: float, error: float) -> str:
    return Number(f"{measured(value, error)} ± {rough(error)}") if error > 0 else real(value)


def step_size(dt: float) -> str:
    mantissa, exponent = math.frexp(dt)
    return f"2{superscript(exponent - 1)}" if mantissa == 0.5 and dt < 1 else Number(f"{dt:.4g}")


def printable(text: str) -> str:
    """Without the control characters that could steer a terminal."""
    return "".join(c if c == "\n" or unicodedata.category(c) not in ("Cc", "Cs") else " " for c in text)


def spelt_for(encoding: str, text: str) -> str:
    """With what a legacy code page lacks spelt out, such as 2^-8 and zeta."""

    # All or none, so that L² and L⁴ look alike.
    has_superscripts = bool("⁴".encode(encoding, "ignore") and "⁻".encode(encoding, "ignore"))

    def spell(match: re.Match[str]) -> str:
        found = match[0]
        if found[0] in _SUPERSCRIPTS:
            return found if has_superscripts else f"^{found.translate(_LOWER)}"
        if found.encode(encoding, "ignore"):
            return found
        unaccented = unicodedata.normalize("NFKD", found).encode("ascii", "ignore").decode()
        return _SPELT.get(found) or unaccented or ascii(found)[1:-1]

    return re.sub(f"[{_SUPERSCRIPTS}]+|[^\\x00-\\x7f]", spell, text)


def latex(cell: str) -> str:
    if isinstance(cell, Number):
        grouped = re.sub(r",(?=\d)", r"\\,", cell).replace("±", r"\pm").replace("*", r"\rlap{*}")
        return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", re.sub(r"e\+00", "", grouped)) + "$"

    def convert(match: re.Match[str]) -> str:
        if match[0][0] in _SUPERSCRIPTS:
            return f"$^{{{match[0].translate(_LOWER)}}}$"
        return _LATEX.get(match[0], match[0])

    return re.sub(f"[{_SUPERSCRIPTS}]+|.", convert, printable(cell), flags=re.DOTALL)
