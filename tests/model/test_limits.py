import pytest

from rtes import limits
from rtes.files import signal_rows
from rtes.model.load import load_model
from tests.model.helpers import DECAY, INPUTS, ROOT, document, refusal, write

ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(15))
DOUBLING = {"d0": "x"} | {f"d{i + 1}": f"d{i}*d{i}" for i in range(100)}


@pytest.mark.parametrize(
    ("more", "limit"),
    [
        ("#" * limits.MAX_FILE_BYTES, limits.MAX_FILE_BYTES),
        ("zeta: " + "[" * 200, limits.MAX_NESTING),
        (ALIAS_BOMB, limits.MAX_ENTRIES),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", limits.MAX_ALIASES),
        (f"a: &a {'x' * 1000}\nb: [" + "*a, " * 500 + "]", limits.MAX_MODEL_CHARACTERS),
        ("zeta: " + "1+" * 10_000 + "1", limits.MAX_EXPRESSION_CHARACTERS),
        ("zeta: " + "(" * 5000, limits.MAX_EXPRESSION_NESTING),
        ("zeta: " + "-" * 5000, limits.MAX_EXPRESSION_NESTING),
        ("zeta: " + "sin(" * 1000, limits.MAX_EXPRESSION_NESTING),
    ],
    ids=lambda value: str(value)[:12],
)
def test_files_past_a_limit(tmp_path, more, limit):
    message = refusal(write(tmp_path, DECAY + more))
    assert f"limit of {limit:,}" in message or f"{limit:,} aliases" in message
    assert len(message) < 500


def test_definitions_cant_double_for_ever():
    assert f"{limits.MAX_EXPRESSION_TERMS:,} terms" in refusal(document(definitions=DOUBLING))


def test_a_mapping_that_holds_itself():
    source = document()
    source["drift"] = source
    assert "nested" in refusal(source)


def test_states_up_to_the_limit():
    states = {f"x{i}": i for i in range(limits.MAX_STATES)}
    assert len(load_model(document(state=states)).states) == limits.MAX_STATES
    assert "past the limit" in refusal(document(state=states | {"x": 1}))


def test_a_long_chain_of_definitions_needs_no_recursion():
    definitions = {f"d{i}": f"d{i + 1} + 1" for i in range(1500)} | {"d1500": "a"}
    assert load_model(document(definitions=definitions, horizon="d0")).horizon == 1500.5


def test_signal_rows(monkeypatch):
    monkeypatch.setattr(signal_rows, "MAX_SIGNAL_ROWS", 3)
    assert "4 rows, past the limit of 3" in refusal(INPUTS / "driven.yaml")


def test_a_flood_of_mistakes_is_cut_short():
    message = refusal(document(definitions={f"d{i}": "oops" for i in range(500)}))
    assert message.count("is not defined") == 30


def test_the_page_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        assert not name.startswith("MAX_") or f" {value:,} " in page, name
