"""The benchmarks' instrument measures what it says."""

import sys

from benchmarks.measure import markdown_table, measure

HOLD = "import sys; held = b'x' * 150 * 2**20; print(flush=True); sys.stdin.read()"
TWO_CHILDREN = f"""
import subprocess, sys, time
pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE)
children = [subprocess.Popen([sys.executable, "-c", {HOLD!r}], **pipes) for _ in range(2)]
for child in children:
    child.stdout.readline()
time.sleep(0.5)
print("[1]")
sys.exit(3)
"""


def test_memory_is_that_of_the_whole_tree():
    result = measure([sys.executable, "-c", TWO_CHILDREN])
    assert (result.exit_code, result.json) == (3, [1])
    assert 300 < result.peak_mb < 450


def test_a_timeout_has_no_exit_code_and_our_own_memory_does_not_count():
    result = measure(["sleep", 60], timeout=0.2)
    assert result.exit_code is None
    assert result.peak_mb < 20


def test_markdown_table():
    table = markdown_table(["a", "b"], [["x|y", 1.234], [None, 2]])
    assert table == "| a | b |\n| --- | --- |\n| x\\|y | 1.23 |\n|  | 2 |"
