"""MiniZinc's official WebAssembly build: where it is kept, and how it gets there."""

import base64
import hashlib
import shutil
import tarfile
import tempfile
from pathlib import Path

from robustsched.core.errors import SolverError
from robustsched.core.shipped import user_cache
from robustsched.solving.minizinc.process import output_of

VERSION = "4.5.1"
INTEGRITY = (
    "ExVUoX/Vqo+Ez5Tch3Wr14ktFAFDMBIiRjAmr6uZ7aXnvFO67mfgu3/cvgTZkTupGxYfVUHeRuU309QayLuhZg=="
)
_MEMBERS = ("dist/minizinc-worker.js", "dist/minizinc.wasm", "dist/minizinc.data", "LICENSE")
_EXECUTABLE = "minizinc"
# Asking the build for its solvers costs a start, so the answer is kept beside it.
_SOLVER_LIST = "solvers.json"
_LAUNCHER = Path(__file__).with_name("launcher.cjs")


def folder() -> Path:
    return user_cache() / f"minizinc-wasm-{VERSION}"


def executable() -> Path:
    return folder() / _EXECUTABLE


def installed() -> bool:
    names = [_EXECUTABLE, _SOLVER_LIST, *(Path(member).name for member in _MEMBERS)]
    return all((folder() / name).is_file() for name in names)


def command() -> tuple[str, ...]:
    return (_tool("node"), str(executable()))


def solver_list() -> str:
    return (folder() / _SOLVER_LIST).read_text(encoding="utf-8")


def install() -> Path:
    """Fetch the build with the user's `npm`, unless it is there. Returns its executable."""
    target = folder()
    if installed() and executable().read_bytes() == _LAUNCHER.read_bytes():
        return executable()
    node, npm = _tool("node"), _tool("npm")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".installing-", dir=target.parent) as name:
            scratch = Path(name)
            output_of([npm, "pack", f"minizinc@{VERSION}", "--pack-destination", name], 600)
            build = scratch / "build"
            _unpack(scratch / f"minizinc-{VERSION}.tgz", build)
            solvers = output_of([node, str(build / _EXECUTABLE), "--solvers-json"], 120)
            (build / _SOLVER_LIST).write_text(solvers, encoding="utf-8")
            if target.exists():
                target.rename(scratch / "replaced")
            build.rename(target)
    except OSError as error:
        # Another installation may have finished first.
        if not installed():
            raise SolverError(f"Cannot install MiniZinc in {target}: {error}.") from None
    return executable()


def _unpack(archive: Path, build: Path) -> None:
    if base64.b64encode(hashlib.sha512(archive.read_bytes()).digest()).decode() != INTEGRITY:
        raise SolverError(
            f"The package that npm fetched is not the published minizinc {VERSION}: "
            "its checksum differs. Nothing was installed."
        )
    build.mkdir()
    with tarfile.open(archive) as package:
        for member in _MEMBERS:
            content = package.extractfile(f"package/{member}")
            assert content is not None
            (build / Path(member).name).write_bytes(content.read())
    # Otherwise a package.json further up could make Node read the files as ES modules.
    (build / "package.json").write_text('{"type": "commonjs"}\n', encoding="utf-8")
    shutil.copyfile(_LAUNCHER, build / _EXECUTABLE)
    (build / _EXECUTABLE).chmod(0o755)


def _tool(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise SolverError(
            f"MiniZinc's WebAssembly build needs Node.js 18 or later, and `{name}` is not on PATH. "
            "Install Node.js, or the MiniZinc bundle from minizinc.org."
        )
    return path
