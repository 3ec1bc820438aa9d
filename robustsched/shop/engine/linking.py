"""The program that fills the cache. It has numba optimise the routine once, as a whole.

Left to itself numba optimises each function, and makes machine code of it, together with all that
it calls. For a hundred small functions that takes three times as long, and inlines less. This
replaces methods of numba's, which is why it is a process of its own.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any


def link_once(entry: str) -> None:
    """From now on, only the function of this name becomes machine code."""
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

    finalize, set_environment = JITCodeLibrary.finalize, JITCPUCodegen.set_env
    optimise_functions = JITCodeLibrary._optimize_functions

    def is_deferred(library: Any) -> bool:
        # Numba's run-time library is called from C, and so is needed at once.
        return library.name not in (entry, "nrt")

    def finalize_entry(library: Any) -> None:
        if is_deferred(library):
            library._finalized = True
            return
        module = library._final_module
        own = {each.name for each in module.functions if not each.is_declaration}
        for callee in _reachable(library):
            module.link_in(callee._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = "internal"
        library._linking_libraries.clear()
        finalize(library)

    def set_known_environment(codegen: Any, name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):
            set_environment(codegen, name, environment)

    JITCodeLibrary.finalize = finalize_entry
    JITCodeLibrary._optimize_functions = lambda library, module: (
        None if is_deferred(library) else optimise_functions(library, module)
    )
    JITCPUCodegen.set_env = set_known_environment


def _reachable(library: Any) -> list[Any]:
    """Callers before their callees, since linking takes only the functions that are called."""
    finished: dict[Any, None] = {}

    def visit(caller: Any) -> None:
        for callee in caller._linking_libraries:
            if callee not in finished:
                visit(callee)
                finished[callee] = None

    visit(library)
    return list(reversed(finished))


def main(folder: Path, how: str = "") -> None:
    """Should a version of numba not bear the short cut, the long way is taken."""
    if how:
        os.environ.update(NUMBA_OPT="2", NUMBA_LOOP_VECTORIZE="0")
        from robustsched.shop.engine.compiling import compiled_execute

        if how == "once":
            link_once("_entry")
        compiled_execute(folder)
        return
    for how in ("once", "plainly"):
        command = [sys.executable, "-m", __spec__.name, str(folder), how]
        ended = subprocess.run(command, capture_output=True, text=True, check=False)
        if ended.returncode == 0:
            (folder / "ready").touch()
            return
    (folder / "failed").write_text(ended.stderr[-2000:], encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
