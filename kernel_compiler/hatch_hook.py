"""Builds the kernel into the wheel or, for an editable install, into the checkout."""

import platform
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Hatch loads this file by its path, so nothing of the project can be imported until now.
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from kernel_compiler.toolchain import ZIG, build_library, system_compiler


class KernelHook(BuildHookInterface):  # type: ignore[type-arg]
    def dependencies(self) -> list[str]:
        return [] if system_compiler() else [ZIG]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        from kernel_compiler.translation import translate_kernel
        from robustsched.shop.kernel import library

        if version == "editable":
            build_library(translate_kernel(), library.of_checkout())
            return
        self._folder = tempfile.TemporaryDirectory()
        built = Path(self._folder.name, library.INSTALLED.name)
        build_library(translate_kernel(), built)
        build_data["force_include"][str(built)] = f"robustsched/shop/kernel/{built.name}"
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{_platform()}"


def _platform() -> str:
    """A Mac's Python may run on two processors and on older systems, but the library does not."""
    if sys.platform == "darwin":
        major, minor, *_ = map(int, f"{platform.mac_ver()[0]}.0".split("."))
        return f"macosx_{major}_{minor if major == 10 else 0}_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")
