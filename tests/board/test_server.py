"""What the board's own server answers, and to whom."""

import json
import socket
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

import robustsched
from robustsched.files import limits
from tests.board.driving import serving
from tests.plant.building import ON_TANK, plant

PATHS = ["", "state", "chart", "panel?run=O0/a", "export/workbook.xlsx", "main.js"]


@pytest.fixture
def served(tmp_path):
    plan = robustsched.solve(plant(ON_TANK, 2, robustness={"a": 0}), workers=1)
    robustsched.save_plan(plan, tmp_path / "plan.json")
    with serving(tmp_path / "plan.json") as running:
        yield running


def ask(address, path, body=None, secret=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc)
    target = (parts.path if secret is None else secret) + path
    connection.request("GET" if body is None else "POST", target, body, headers)
    with connection.getresponse() as response:
        response.content = response.read()
    connection.close()
    return response


def move(board):
    request = {"action": "move", "task": "O0", "time": 9, "revision": board.state()["revision"]}
    return json.dumps(request)


def settled(board):
    while board.is_busy:
        time.sleep(0.01)
    return board.state()


@pytest.mark.parametrize(
    "stranger",
    [
        {"secret": "/"},
        {"secret": "/wrong/"},
        {"Host": "plant.example"},
        {"Origin": "http://plant.example"},
        {"Origin": "null"},
    ],
)
def test_a_stranger_gets_no_data_and_changes_nothing(served, stranger):
    board, address = served
    before = board.state()
    answers = [ask(address, path, **stranger) for path in PATHS]
    answers += [ask(address, path, move(board), **stranger) for path in ("act", "upload", "stop")]
    assert {(each.status, b"O0" in each.content) for each in answers} == {(403, False)}
    assert board.state() == before


def test_its_own_page_is_answered_under_a_strict_policy(served):
    board, address = served
    origin = f"http://{urlsplit(address).netloc}"
    assert urlsplit(address).hostname == "127.0.0.1"
    for answer in (ask(address, path, Origin=origin) for path in PATHS):
        policy = answer.headers["Content-Security-Policy"]
        assert (answer.status, "default-src 'none'" in policy, "unsafe" in policy) == (
            200,
            True,
            False,
        )
    assert ask(address, "act", move(board), Origin=origin).status == 202
    assert settled(board)["draft"]["label"] == "Move O0 to 9"


@pytest.mark.parametrize("path", ["..%2Fserver.py", "types.d.ts", "export/..%2Fplan.json"])
def test_it_serves_only_the_page(served, path):
    assert ask(served[1], path).status == 404


@pytest.mark.parametrize("body", ["", "[]", "{", '{"action": "__init__"}', '{"action": 3}'])
def test_a_request_that_makes_no_sense_is_refused(served, body):
    answer = ask(served[1], "act", body)
    assert (answer.status, list(json.loads(answer.content))) == (400, ["error"])


@pytest.mark.parametrize("name", ["book.yaml", "book.csv", "../book.csv"])
def test_an_upload_cannot_name_a_file(served, tmp_path, name):
    board, address = served
    (other := tmp_path / "other.csv").write_text("order,product,due\nPRIVATE,p,5\n")
    query = f"upload?kind=orders&name={name}&revision={board.state()['revision']}"
    ask(address, query, f"file: {other}\n")
    state = settled(board)
    assert (state["draft"], state["notice"]["tone"]) == (None, "bad")
    assert "PRIVATE" not in json.dumps(state)


def test_an_upload_has_the_limit_of_a_file(served):
    answer = ask(served[1], "upload?name=big.csv", b"x" * (limits.MAX_FILE_BYTES + 1))
    assert json.loads(answer.content) == {"error": "big.csv is too large: the limit is 16 MB."}


def test_the_command_refuses_what_it_cannot_open(cli, instances, served, tmp_path):
    assert "takes a plant or its plan" in cli("board", instances / "assay/enzymatic.yaml").stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = cli("board", tmp_path / "plan.json", "--no-browser", "--port", port)
    assert (ended.exit_code, f"--port {port}: " in ended.stderr) == (2, True)
