"""Compile the kernels for Apple's Arm processors on Linux or macOS, down to machine code.

    python -m tests.apple_arm [arguments of pytest]

This runs tests, to learn with which types runs call each kernel. A second process then has Numba
compile each of those as it would on an M1. Nothing of that is loaded or run.
"""

import ctypes
import gc
import itertools
import os
import pickle
import re
import struct
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import llvmlite.binding as llvm

ROOT = Path(__file__).parents[1]
TRIPLE, PROCESSOR = "arm64-apple-darwin", "apple-m1"
#: The first words of an object file for that system: its format, and its processor.
MACH_O_ARM64 = (0xFEEDFACF, 0x0100000C)
#: What the kernels may ask of macOS's own library.
SYSTEM = {"bzero", "memcpy", "memmove", "memset", "memset_pattern16", "__chkstk_darwin"}
SYSTEM |= {"exp", "expm1", "hypot", "log", "log1p", "pow"}


def _import_kernels():
    """Also the modules that only implement parts of another's kernel."""
    for package in ("lattice", "models"):
        for path in (ROOT / package).rglob("*.py"):
            if re.search(r"^@(kernel|implements)\b", path.read_text("utf-8"), re.M):
                import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))


def kernels():
    """Every kernel and variant that this process has, by its module and its name."""
    from numba.core.dispatcher import Dispatcher

    _import_kernels()
    for found in gc.get_objects():
        if issubclass(type(found), Dispatcher) and not found.targetoptions.get(
            "no_cpython_wrapper"
        ):
            module = found.py_func.__module__
            if module.startswith(("lattice.", "models.")):
                yield (module, found.py_func.__name__), found


def check(calls):
    """Compile each (module, name, signature), in another process. Return its exit status."""
    command = [sys.executable, "-c", "import tests.apple_arm as arm; arm._compile_all()"]
    target = {"NUMBA_CPU_NAME": PROCESSOR, "NUMBA_CPU_FEATURES": ""}
    given = pickle.dumps(calls)
    return subprocess.run(command, input=given, cwd=ROOT, env=os.environ | target).returncode


def _aim_numba_at_arm():
    """Its engine would link the code into this process, so it is given none."""
    from numba.core import codegen

    addresses = itertools.count(1)  # by which Numba tells functions apart

    def address_of(library, name):
        library._ensure_finalized()
        return next(addresses)

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.get_process_triple = lambda: TRIPLE
    llvm.Target.from_default_triple = lambda: llvm.Target.from_triple(TRIPLE)
    codegen.JITCPUCodegen._add_module = lambda *_: None
    codegen.JITCPUCodegen.set_env = lambda *_: None
    codegen.JITCodeLibrary.get_pointer_to_function = address_of


def _compile_all():
    _aim_numba_at_arm()
    import numba

    from models.kernels.jit import _OPTIONS

    _import_kernels()
    faults, size = 0, 0
    calls = pickle.load(sys.stdin.buffer)
    for module, name, signature in calls:
        anew = numba.njit(**_OPTIONS)(getattr(import_module(module), name).py_func)
        anew.compile(signature)
        library = anew.overloads[signature].library
        code = library.codegen._tm.emit_object(library._final_module)
        assert struct.unpack_from("<II", code) == MACH_O_ARM64
        size += len(code)
        if missing := sorted(filter(_is_missing, _undefined_symbols(code))):
            print(f"{module}.{name} needs {', '.join(missing)}", flush=True)
            faults += 1
    names = {(module, name) for module, name, _ in calls}
    print(
        f"{len(names)} kernels in {len(calls)} forms came to {size:,} bytes for {TRIPLE} "
        f"({PROCESSOR}), with {faults} faults."
    )
    sys.exit(bool(faults))


def _undefined_symbols(code):
    """From a Mach-O file's table of symbols, less the underscore with which each begins."""
    symbol_table, external_undefined, start = 2, 1, 32
    while (command := struct.unpack_from("<6I", code, start))[0] != symbol_table:
        start += command[1]
    _, _, first, count, names, _ = command
    for name, kind, _, _, size in struct.iter_unpack("<IBBHQ", code[first : first + 16 * count]):
        if kind == external_undefined and not size:  # with one, it is a variable of its own
            yield code[names + name + 1 : code.index(0, names + name)].decode()


def _is_missing(symbol):
    """Python and Numba bring the same on every system."""
    if symbol.startswith(("Py", "_Py")):
        return not hasattr(ctypes.pythonapi, symbol)
    if symbol.startswith(("numba_", "NRT_")):
        return not llvm.address_of_symbol(symbol)
    return symbol not in SYSTEM


def main():
    import pytest

    if status := pytest.main(["-q", *(sys.argv[1:] or [str(ROOT / "tests")])]):
        return status
    found = list(kernels())
    calls = {(*name, types): None for name, kernel in found for types in kernel.signatures}
    idle = {name for name, _ in found} - {call[:2] for call in calls}
    for name in sorted(idle):
        print(f"No test called {'.'.join(name)}.")
    return check(list(calls)) or bool(idle)


if __name__ == "__main__":
    sys.exit(main())
