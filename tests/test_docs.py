"""Runs the manual's examples: each page's `console` and `python` blocks, in an empty folder.

In a `console` block a command follows `$ `, and other lines are its output. A command that
should fail says so in a comment: `# exit status 1`.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from robustsched.solving.minizinc import wasm

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"""^\$\ (
        [^\n]*<<\ ?['"]?(?P<end>\w+)['"]?[^\n]*\n .*? ^(?P=end)$  # with a here-document
        | (?:[^\n]*\\\n)* [^\n]*                                  # or with continued lines
    )""",
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)
PLAIN = re.compile(r"robustsched [^|&<>$*~]*")
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)")


def run_examples(page, cli):
    python = Path(sys.executable).parent
    # The manual's `minizinc` has Chuffed, which Debian's has not.
    path = os.pathsep.join(map(str, (python, wasm.folder(), os.environ["PATH"])))
    environment = os.environ | {"PATH": path}
    namespace = {"__name__": "__main__"}
    for language, block in BLOCK.findall(page):
        if language == "python":
            exec(block, namespace)
            continue
        commands = [match[1] for match in COMMAND.finditer(block)]
        assert commands, f"no command in this console block:\n{block}"
        for command in commands:
            expected = re.search(r"# exit status (\d)", command)
            if PLAIN.fullmatch(command):
                # In this process, since starting Python takes longer than most of the commands.
                finished = cli(*shlex.split(command.replace("\\\n", ""), comments=True)[1:])
                status = finished.exit_code
            else:
                shell = ["bash", "-o", "pipefail", "-c", command]
                finished = subprocess.run(
                    shell, env=environment, capture_output=True, text=True, timeout=180
                )
                status = finished.returncode
            assert status == (int(expected[1]) if expected else 0), (
                f"$ {command}\n{finished.stderr}"
            )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text("utf-8"), cli)


def test_links_lead_somewhere():
    links = [page.parent / link for page in PAGES for link in LINK.findall(page.read_text("utf-8"))]
    assert [link for link in links if not link.exists()] == []


def test_blocks_share_a_folder_and_a_failure_is_noticed(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    run_examples(
        "```console\n$ cat > a <<'EOF'\n$ one\nEOF\n$ cp a \\\n  b\nnot a command\n"
        "$ false  # exit status 1\n```\n```python\nimport os\nos.rename('b', 'c')\n```\n",
        cli,
    )
    assert (tmp_path / "c").read_text() == "$ one\n"
    with pytest.raises(AssertionError, match="false"):
        run_examples("```console\n$ true\n$ false\n```", cli)
    with pytest.raises(AssertionError, match="nothing"):
        run_examples("```console\n$ robustsched show nothing.json\n```", cli)
