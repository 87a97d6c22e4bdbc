"""What the names of a loaded model stand for, in an expression that is read later, such as a quantity."""

from rtes.expressions.graph import Expr, fold
from rtes.expressions.scope import Scope, Word
from rtes.expressions.terms import ALONG_PATH, FIXED, Term, combine, constant
from rtes.model.equation import Model
from rtes.model.measures import CompoundPoisson


def scope_of(model: Model) -> Scope:
    sources = {name: isinstance(source.measure, CompoundPoisson) for name, source in model.jumps.items()}
    scope = Scope(model.states, model.brownian_motions, sources)
    for name in model.states:
        scope.add_state(name)
    for name in model.signals:
        scope.add_signal(name)
    for name in (*model.parameters, *model.random_parameters):
        scope.add_parameter(name, model.parameters.get(name))
    if network := model.network:
        from rtes.model.sums import Lowering

        scope.terms |= {name: combine("column", name=column) for name, column in network.columns.items()}
        network.declare_in(scope, network.matrices, Lowering(network, model.parameters))
    known = {term.expr: term for term in scope.terms.values()}

    def describe(node: Expr, args: list[Term]) -> Term:
        known[node] = (
            constant(node.value) if node.op == "number" else combine(node.op, *args, name=node.value)
        )
        return known[node]

    for name, expr in model.definitions.items():
        scope.terms[name] = fold(expr, describe, known or None)
    if model.switching:
        scope.terms["regime"] = combine("regime")
    scope.events = model.events
    events = f"EVENT)`, with one of {', '.join(model.events)}; or `count(" if model.events else ""
    scope.words = {
        "count": Word(f"{events}on, off", (ALONG_PATH, ALONG_PATH), "path"),
        "value_at": Word("x, time", (ALONG_PATH, FIXED), "path"),
    }
    scope.remedies = {
        name: f"It is an event. Write `count({name})` or `first_time({name})`." for name in model.events
    }
    return scope
