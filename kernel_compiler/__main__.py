"""python -m kernel_compiler TARGET: builds the library there, or writes the C if it ends in .c."""

import sys
from pathlib import Path

from kernel_compiler.toolchain import BuildError, build_library
from kernel_compiler.translation import translate_kernel

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    target = Path(sys.argv[1])
    try:
        if target.suffix == ".c":
            target.write_text(translate_kernel(), encoding="utf-8")
        else:
            build_library(translate_kernel(), target)
    except (BuildError, SyntaxError, OSError) as error:
        sys.exit(str(error))
