"""From LLVM's instructions to object code. It imports nothing of rtes, and so starts quickly as a script."""

import os
import pickle
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen

import llvmlite.binding as llvm

# LLVM can't be interrupted, and takes about half a second for so many lines. More go to another process.
MOST_LINES_IN_PROCESS = 6_000
TICK_SECONDS = 0.1


def target_machine(processor: tuple[str, str]) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(*processor, reloc="pic", codemodel="small")


def optimized(instructions: str, machine: llvm.TargetMachine, hoists: bool) -> llvm.ModuleRef:
    """A few passes are enough for code that is in vectors already, and take a fifth of the time of LLVM's
    usual ones. But only those can `hoist` what doesn't change out of a loop."""
    module = llvm.parse_assembly(instructions, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, options)
    if hoists:
        passes = builder.getModulePassManager()
    else:
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_loop_rotate_pass()
        passes.add_sccp_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
    passes.run(module, builder)
    return module


def object_code(instructions: str, processor: tuple[str, str], hoists: bool) -> bytes:
    machine = target_machine(processor)
    return bytes(machine.emit_object(optimized(instructions, machine, hoists)))


def watched(instructions: str, processor: tuple[str, str], hoists: bool, tick: Callable[[], None]) -> bytes:
    """As `object_code`, but an interrupt, or an exception from `tick`, ends it within a second."""
    if instructions.count("\n") > MOST_LINES_IN_PROCESS:
        with (
            suppress(OSError),  # where no process can be had, this one does the work
            Popen([sys.executable, "-P", __file__], stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as child,
            ThreadPoolExecutor(1) as pool,
        ):
            try:
                reply = pool.submit(child.communicate, pickle.dumps((instructions, (*processor,), hoists)))
                while not wait([reply], TICK_SECONDS).done:
                    tick()
            finally:
                child.kill()
            if child.returncode == 0:  # Python's start-up may have printed before the code, and its length
                output = reply.result()[0]
                return output[-8 - int.from_bytes(output[-8:]) : -8]
    return object_code(instructions, processor, hoists)


if __name__ == "__main__":
    code = object_code(*pickle.load(sys.stdin.buffer))
    sys.stdout.flush()
    sys.stdout.buffer.write(code + len(code).to_bytes(8))
    sys.stdout.flush()
    os._exit(0)  # so that nothing prints after it
