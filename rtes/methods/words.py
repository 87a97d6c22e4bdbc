"""The words of a method's formulas. Each stands for one number, a vector of the states, or the matrix σ."""

from rtes.expressions.graph import Expr
from rtes.expressions.scope import Scope, Word
from rtes.expressions.terms import Term, context

X, T, H, N, ZETA, PHI = (Expr("word", value=name) for name in ("x", "t", "h", "n", "zeta", "phi"))

SETTINGS = context("Only numbers and the method's parameters can stand here.", "setting")
NUMBER = context("A time is one number. For the size of a vector write `norm(x)`.", "setting time")
VECTOR = context("A matrix can stand only in a norm, as in `norm(diffusion(t, x))`.", "setting time state")
ANY = context("A method can't use that.", "setting time state matrix")

# The words that read the equation at a time and a point, and the term of it that each one reads.
READINGS = {
    "drift": "drift",
    "mean_drift": "drift",
    "noise": "noise",
    "milstein": "noise",
    "fitted_part": "noise",
    "area": "noise",
    "diffusion": "noise",
    "jumps": "jumps",
}
TERMS = ("drift", "noise", "jumps")

_WORDS = {name: Word("t, x", (NUMBER, VECTOR), "state") for name in READINGS} | {
    "mean_drift": Word("t, x, nodes", (NUMBER, VECTOR, SETTINGS), "state"),
    "diffusion": Word("t, x", (NUMBER, VECTOR), "matrix"),
    "norm": Word("x", (ANY,), "time"),
}
_VALUES = {leaf.value: Term(leaf, frozenset(["time"])) for leaf in (T, H, N, ZETA, PHI)}
_VALUES |= {"x": Term(X, frozenset(["state"])), "ζ": _VALUES["zeta"], "φ": _VALUES["phi"]}
RESERVED = (*_VALUES, *_WORDS)

_REMEDIES = {
    **dict.fromkeys(("dt", "Δt", "Δ", "tau", "Delta"), "The step is `h`."),
    **dict.fromkeys(("dW", "ΔW", "W", "dB"), "Write `noise(t, x)` for σ·ΔW."),
    **dict.fromkeys(("mu", "μ", "f", "b"), "The drift is `drift(t, x)`."),
    **dict.fromkeys(
        ("sigma", "σ", "g"), "Write `noise(t, x)` for σ·ΔW, and `norm(diffusion(t, x))` for |σ|."
    ),
    "X": "The state is `x`.",
}


def method_scope() -> Scope:
    return Scope(terms=dict(_VALUES), words=_WORDS, remedies=_REMEDIES)
