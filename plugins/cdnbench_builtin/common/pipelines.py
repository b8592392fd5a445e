"""numba pipelines that optimise a kernel and its subkernels once, as one unit.

numba's own pipeline optimises each function with all that it calls, and makes machine code of it,
so an inner function is worked through again at each level above it. These classes reach into
numba's internals, and `compiling.py` imports them only for the versions that they were tested on.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from llvmlite.binding import Linkage, ModuleRef
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.compiler_machinery import PassManager
from numba.core.targetconfig import ConfigStack


class _InheritedFlags(Flags):
    """The flags that a function hands down to numba's `min`, `np.zeros` and the like.

    numba compiles those anew for each set of flags, and compares sets at every step of typing. So
    these hold only what a callee inherits, and equal sets are one object.
    """

    __hash__, __eq__ = object.__hash__, object.__eq__
    _made: ClassVar[dict[Any, Flags]] = {}

    @classmethod
    def of(cls, flags: Flags) -> Flags:
        one = cls()
        one.nrt, one.fastmath, one.error_model = flags.nrt, flags.fastmath, flags.error_model
        return cls._made.setdefault((one.nrt, frozenset(one.fastmath.flags), one.error_model), one)


class _InheritingPasses(PassManager):
    def run(self, state: Any) -> None:
        with ConfigStack().enter(_InheritedFlags.of(state.flags)):
            super().run(state)


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: ModuleRef) -> None:
        # The wrapper for Python is long, and only calls numba's runtime to unpack each array.
        for function in module.functions if module.name == "wrapper" else ():
            if not function.is_declaration:
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        # Of an internal function, LLVM may drop the arguments that it does not use. The runtime's
        # functions, whose names are not mangled, stay as they are: numba finds them by name.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_Z"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _SubkernelLibrary(JITCodeLibrary):
    """It stays LLVM's IR, for a kernel to link in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(Compiler):
    _library: type[JITCodeLibrary] = _KernelLibrary

    def define_pipelines(self) -> list[PassManager]:
        state, [usual] = self.state, super().define_pipelines()
        state.library = self._library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        passes = _InheritingPasses(usual.pipeline_name)
        passes.passes.extend(usual.passes)
        passes.finalize()
        return [passes]


class SubkernelCompiler(KernelCompiler):
    """For `register_jitable` alone, as its results have no code that Python could call."""

    _library = _SubkernelLibrary
    _compiled: ClassVar[dict[Any, CompileResult]] = {}

    def compile_extra(self, func: Callable[..., Any]) -> CompileResult:
        """A subkernel inherits no flags, so one result serves every kind of caller."""
        if (key := (func, tuple(self.state.args))) not in self._compiled:
            self.state.flags.no_compile = True
            result = super().compile_extra(func)
            # Callers look a function up by its entry point, which must be a built-in of its own.
            entry = object().__sizeof__
            result.target_context.insert_user_function(entry, result.fndesc, [result.library])
            self._compiled[key] = result._replace(entry_point=entry)
        # Each caller notes its timings in the metadata, and refuses to find any there.
        return self._compiled[key]._replace(metadata={})
