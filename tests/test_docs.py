"""Runs the manual's examples: each page's `console` and `python` blocks, in an empty folder.

In a `console` block a command follows `$ `, and other lines are its output. A command that
should fail says so in a comment: `# exit status 1`.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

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
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)")


def run_examples(page):
    python = Path(sys.executable).parent
    environment = os.environ | {"PATH": f"{python}{os.pathsep}{os.environ['PATH']}"}
    namespace = {"__name__": "__main__"}
    for language, block in BLOCK.findall(page):
        if language == "python":
            exec(block, namespace)
            continue
        commands = [match[1] for match in COMMAND.finditer(block)]
        assert commands, f"no command in this console block:\n{block}"
        for command in commands:
            expected = re.search(r"# exit status (\d)", command)
            finished = subprocess.run(
                ["bash", "-o", "pipefail", "-c", command],
                env=environment,
                capture_output=True,
                text=True,
                timeout=180,
            )
            status = int(expected[1]) if expected else 0
            assert finished.returncode == status, f"$ {command}\n{finished.stderr}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text("utf-8"))


def test_links_lead_somewhere():
    links = [page.parent / link for page in PAGES for link in LINK.findall(page.read_text("utf-8"))]
    assert [link for link in links if not link.exists()] == []


def test_blocks_share_a_folder_and_a_failure_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(
        "```console\n$ cat > a <<'EOF'\n$ one\nEOF\n$ cp a \\\n  b\nnot a command\n"
        "$ false  # exit status 1\n```\n```python\nimport os\nos.rename('b', 'c')\n```\n"
    )
    assert (tmp_path / "c").read_text() == "$ one\n"
    with pytest.raises(AssertionError, match="false"):
        run_examples("```console\n$ true\n$ false\n```")
