"""Print the kernel that steps a model: its listing, LLVM's instructions, or the machine's."""

import argparse

import rtes
from rtes.engine import Engine, Grid, compiler
from rtes.engine.code.program import loop_depth
from rtes.engine.processor import processor
from rtes.engine.simd.lowering import kernel_module
from rtes.studies.settings import Settings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a built-in model's name, or a file")
    parser.add_argument("--scheme", default="randomized")
    parser.add_argument("--taming", default="substep")
    parser.add_argument("--form", choices=["listing", "llvm", "assembly"], default="listing")
    arguments = parser.parse_args()

    model = rtes.load_model(arguments.model)
    method = {"scheme": arguments.scheme, "taming": arguments.taming}
    settings = Settings(model, {"study": {"name": "simulate"}, **method})
    grid = Grid(1, settings.method())
    program = Engine(model, [grid.method], settings.quantities()).plan([grid], seed=0).programs[-1]
    assert program is not None
    if arguments.form == "listing":
        print(program.listing)
        return
    machine = compiler.target_machine(processor())
    module = compiler.optimized(str(kernel_module(program.body)), machine, loop_depth(program.body) > 1)
    print(module if arguments.form == "llvm" else machine.emit_assembly(module))


if __name__ == "__main__":
    main()
