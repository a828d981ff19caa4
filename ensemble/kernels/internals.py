"""Every use of a private part of numba. If one fails, kernels fall back on plain `njit`.

numba gives each function a wrapper for Python, optimises it and makes machine code of it, and then
does the last two again inside each of its callers. Here a kernel that another one calls is only
translated to LLVM's language. Just the kernel that Python calls is finished, together with all its
callees, which takes half as long in all (`make bench ONLY=waits`). Both forms are cached.
"""

import pickle
from contextlib import suppress
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import serialize, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

from ensemble.kernels import cache
from ensemble.kernels.uncompiled import python_version


class _LightlyOptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up, since all is optimised at the end. numba would even do declarations."""
        try:
            module.data_layout = self._codegen._data_layout
            for function in module.functions:
                if not function.is_declaration:
                    passes, builder = self._codegen._function_pass_manager(opt=1)
                    passes.run(function, builder)
        except TypeError:  # numba 0.61
            super()._optimize_functions(module)


class _CalleeLibrary(_LightlyOptimisedLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Pipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _CalleeLibrary if state.flags.no_cpython_wrapper else _LightlyOptimisedLibrary
        state.flags.no_compile = state.flags.no_cpython_wrapper
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python or as other kernels call it. It is its own cache."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"nopython": True}, _Pipeline)
        self._cache = self

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # compiling is always right
            for data in cache.read(self._file_name(signature)):
                stored, contents = pickle.loads(data)
                if stored == signature:
                    rtsys.initialize(context)
                    return self._restore(context, *contents)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if not compiled.library.has_dynamic_globals:
                data = serialize.dumps((signature, self._contents(compiled)))
                cache.write(self._file_name(signature), data)

    def _file_name(self, signature: Any) -> str:
        processor = self.targetctx.codegen().magic_tuple()
        return cache.file_name(self.py_func, signature, self.targetoptions, processor)


class _Callee(_Dispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile once for all integers, and not again for each constant that a caller passes."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)

    def add_overload(self, compiled: Any) -> None:
        """Offer it to other kernels alone. Any object will do as the key to its code."""
        key = object()
        self.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=key)

    def _contents(self, compiled: Any) -> Any:
        compiled.fndesc.typemap = compiled.fndesc.calltypes = None
        return compiled.library.serialize_using_bitcode(), compiled.fndesc, compiled.signature

    def _restore(self, context: Any, code: Any, description: Any, signature: Any) -> Any:
        library = _CalleeLibrary(context.codegen(), code[0])
        library._final_module, library._finalized = llvm.parse_bitcode(code[2]), True
        known = {"library": library, "fndesc": description, "signature": signature}
        return CompileResult(**dict.fromkeys(CompileResult._fields) | known)


class Kernel(_Dispatcher):
    """A kernel as Python calls it. Other kernels see its `_Callee` in its place."""

    shortcuts_work = True

    def __init__(self, function: Any, options: dict[str, Any], count_references: bool) -> None:
        super().__init__(function, options | {"_nrt": count_references})
        self._options = options

    def compile(self, signature: Any) -> Any:
        """Return what numba is to call with arguments of a new type."""
        with suppress(Exception):  # the kernel's own error is raised again below
            if (plain := python_version(self)) and not any(cache.read(self._file_name(signature))):
                return plain
            if Kernel.shortcuts_work:
                return super().compile(signature)
        worked, Kernel.shortcuts_work = Kernel.shortcuts_work, False
        try:
            self._plain.compile(signature)
        except BaseException:
            Kernel.shortcuts_work = worked
            raise
        self.add_overload(compiled := self._plain.overloads[signature])
        return compiled.entry_point

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee if Kernel.shortcuts_work else self._plain)

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, self.targetoptions | {"no_cpython_wrapper": True})

    @cached_property
    def _plain(self) -> Any:
        return numba.njit(**self._options)(self.py_func)

    def _contents(self, compiled: Any) -> Any:
        return compiled._reduce()

    def _restore(self, context: Any, *contents: Any) -> Any:
        return CompileResult._rebuild(context, *contents)
