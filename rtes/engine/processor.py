"""The processor that kernels are compiled for: this one, or the level of x86-64 that RTES_CPU names."""

import os
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

from rtes.errors import InputError

# What a processor must have to run each.
LEVELS = {
    "x86-64-v2": ["sse4.2", "popcnt"],
    "x86-64-v3": ["avx2", "fma", "bmi2"],
    "x86-64-v4": ["avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"],
}


class Processor(NamedTuple):
    name: str
    features: str  # in LLVM's words

    @property
    def has_mask_registers(self) -> bool:
        return "+avx512f" in self.features


@cache
def processor() -> Processor:
    host = llvm.FeatureMap()
    with suppress(RuntimeError):  # some processors don't tell
        host = llvm.get_host_cpu_features()
    if (chosen := os.environ.get("RTES_CPU") or "native") == "native":
        return Processor(llvm.get_host_cpu_name(), host.flatten())
    possible = [level for level, needs in LEVELS.items() if all(map(host.get, needs))]
    if chosen not in possible:
        raise InputError(
            f"RTES_CPU is `{chosen}`, which is no processor that this machine can stand in for. "
            f"Unset it, or choose from {', '.join(['native', *possible])}."
        )
    return Processor(chosen, ",".join(f"+{feature}" for feature in LEVELS[chosen]))
