"""The instances that ship with the package."""

import re
import tempfile
from pathlib import Path

from attrs import frozen

from robustsched.core.errors import InputError
from robustsched.core.shipped import shipped
from robustsched.dispatch import KINDS
from robustsched.dispatch.kinds import PathLike
from robustsched.files.wording import unknown

# How a shipped site names a part: `plant: ../plant/antibiotics-008.yaml`.
_PART = re.compile(rb"^(\w+: )\.\./\w+/(\S+)", re.MULTILINE)
# How a shipped plant names its table: `orders: antibody-orders.csv`, or under `file`.
_TABLE = re.compile(rb"^(?:orders|  file): ([\w-]+\.csv)\s*$", re.MULTILINE)


@frozen
class Example:
    name: str
    kind: str
    # A file, or a folder of files.
    path: Path


def examples() -> list[Example]:
    """The shipped instances. Their paths can be solved as they are."""
    return [
        Example(path.stem, kind, path)
        for kind in KINDS
        for path in sorted((shipped("instances") / kind).glob("*"))
        if path.is_dir() or path.suffix in (".yaml", ".json")
    ]


def copy_example(name: str, folder: PathLike = ".") -> Path:
    """Copy a shipped instance into `folder`, and return its path. Never overwrites.

    A site's parts and a plant's table of orders are copied too, and lie beside it.
    """
    by_name = {example.name: example.path for example in examples()}
    source = by_name.get(Path(name).stem)
    if source is None:
        raise InputError(unknown("example", name, by_name))
    text = source.read_bytes() if source.is_file() else b""
    for _, part in _PART.findall(text):
        copy_example(part.decode(), folder)
    for table in _TABLE.findall(text):
        _copy_into(source.with_name(table.decode()), folder)
    return _copy_into(source, folder)


def _copy_into(source: Path, folder: PathLike) -> Path:
    target = Path(folder, source.name)
    try:
        if target.exists() or target.is_symlink():
            if not _same_content(source, target):
                raise InputError(f"{target} already exists, and was left as it is. Move it first.")
            return target
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".robustsched-", dir=target.parent) as scratch:
            draft = Path(scratch, source.name)
            _copy(source, draft)
            draft.rename(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
    return target


def _copy(source: Path, target: Path) -> None:
    """Without the permissions: an installed package may be read-only."""
    if source.is_dir():
        target.mkdir()
        for child in source.iterdir():
            _copy(child, target / child.name)
    else:
        target.write_bytes(_content(source))


def _content(source: Path) -> bytes:
    return _PART.sub(rb"\1\2", source.read_bytes())


def _same_content(source: Path, target: Path) -> bool:
    if source.is_dir():
        return all(_same_content(child, target / child.name) for child in source.iterdir())
    return target.is_file() and target.read_bytes() == _content(source)
