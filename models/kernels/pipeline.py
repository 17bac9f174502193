"""Numba's compiler, told to unroll only those loops whose length it knows.

The others run over a few links or a few dozen species, on whole packs. LLVM would copy their bodies
up to sixteen times, which makes them no quicker and compiling a fifth slower.
"""

from typing import Any

from llvmlite import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _RolledLower(Lower):
    def post_lower(self) -> None:
        """LLVM reads this hint from the branch that closes a loop, and ignores it on others."""
        super().post_lower()
        hint = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        loop = self.module.add_metadata([hint])
        loop.operands = (loop, hint)  # a loop's description begins with itself
        for block in self.function.blocks:
            if isinstance(block.terminator, ir.Branch | ir.ConditionalBranch):
                block.terminator.set_metadata("llvm.loop", loop)


@register_pass(mutates_CFG=True, analysis_only=False)
class _RolledLowering(NativeLowering):
    _name = "rolled_lowering"
    lowering_class = _RolledLower


class Pipeline(CompilerBase):
    """Numba's usual passes, with `_RolledLowering` in place of its lowering."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_RolledLowering if compiler_pass is NativeLowering else compiler_pass, name)
            for compiler_pass, name in manager.passes
        ]
        manager.finalize()
        return [manager]
