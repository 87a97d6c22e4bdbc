"""Compiled kernels on disk, keyed by all that they depend on.

An entry is one checksummed file of object code, put in place atomically: concurrent runs need no lock, and
damage is noticed.
"""

import ctypes
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite.binding as llvm
import platformdirs

from rtes.engine.code.program import Program, loop_depth
from rtes.engine.compiler import target_machine, watched
from rtes.engine.processor import processor
from rtes.files.atomic import write_bytes
from rtes.locks import fork_safe_lock

RUNTIME = Program("the driver and the moments", ())  # their source is part of every key

_linked: dict[Program, Any] = {}
# Apart, so that a kernel from the disk doesn't wait for another's compilation. No thread holds both.
_compiling, _linking = fork_safe_lock(), fork_safe_lock()
_tick: ContextVar[Callable[[], None]] = ContextVar("tick", default=lambda: None)


@contextmanager
def while_compiling(tick: Callable[[], None]) -> Iterator[None]:
    """`tick` is called when this thread begins to compile, and often while that takes long."""
    token = _tick.set(tick)
    try:
        yield
    finally:
        _tick.reset(token)


def address_of(program: Program, symbol: str = "kernel") -> int:
    """The program is compiled if no process has done so yet."""
    if program not in _linked:
        with _linking:
            path = entry_path(program)
        code = _read(path)
        if code is None:
            with _compiling:
                code = _compile(program, path)
        with _linking:
            if program not in _linked:
                symbols = ("drive", "moments") if program == RUNTIME else ("kernel", "frame_rows")
                _linked[program] = _link(code, symbols)
    return _linked[program][symbol]


def frame_rows(program: Program) -> int:
    return ctypes.c_int64.from_address(address_of(program, "frame_rows")).value


def entry_path(program: Program) -> Path:
    folder = Path(os.environ.get("RTES_CACHE") or platformdirs.user_cache_path("rtes"))
    return folder / f"{hashlib.sha256(_toolchain() + program.listing.encode()).hexdigest()[:40]}.kernel"


@cache
def _toolchain() -> bytes:
    engine = Path(__file__).parent
    files = [*sorted(engine.rglob("*.py")), engine.parent / "expressions" / "functions.py"]
    facts = llvm.llvm_version_info, llvm.get_process_triple(), processor()
    return b"\0".join([*(file.read_bytes() for file in files), repr(facts).encode()])


@cache  # for the threads that waited for the same kernel
def _compile(program: Program, path: Path) -> bytes:
    from rtes.engine.simd.lowering import kernel_module, runtime_module  # a warm run needs none of it

    _tick.get()()
    module = runtime_module() if program == RUNTIME else kernel_module(program.body)
    code = watched(str(module), processor(), loop_depth(program.body) > 1, _tick.get())
    with suppress(OSError):  # without a cache, the only loss is the time to compile again
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_bytes(path, _checksum(path, code) + code)
    return code


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:32], content[32:]
    return code if checksum == _checksum(path, code) else None


def _link(code: bytes, symbols: tuple[str, ...]) -> Any:
    """The addresses, by symbol."""
    library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
    for symbol in symbols:
        library.export_symbol(symbol)
    return library.link(_linker(), uuid4().hex)


@cache
def _linker() -> Any:
    """JITLink keeps code beside its constants, which it can then reach by short offsets."""
    return llvm.create_lljit_compiler(target_machine(processor()), use_jit_link=True)
