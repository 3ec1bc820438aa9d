"""Stands in for MiniZinc, and follows the steps that FAKE_STEPS lists."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

SOLVERS = [
    {"id": "test.fake", "version": "1", "stdFlags": ["-a"]},
    {"id": "test.highs", "stdFlags": ["-i", "-p", "-r"], "tags": ["mip", "api"]},
    {"id": "test.cplex", "requiredFlags": ["--cplex-dll"]},
    {"id": "test.lost", "executable": "fzn-lost", "extraInfo": {}},
]

if "--solvers-json" in sys.argv:
    print(json.dumps(SOLVERS))
    sys.exit()

notes = Path(os.environ["FAKE_NOTES"])
(notes / "arguments").write_text(" ".join(sys.argv[1:]))
signal.signal(signal.SIGTERM, signal.SIG_IGN)
for step in json.loads(os.environ["FAKE_STEPS"]):
    if step == "spawn":
        # As MiniZinc does, give the solver a process group of its own.
        child = subprocess.Popen(["sleep", "60"], process_group=0)
        (notes / "pids.new").write_text(f"{os.getpid()} {child.pid}")
        (notes / "pids.new").rename(notes / "pids")
    elif step == "hang":
        time.sleep(60)
    elif step == "crash":
        print('{"type": "solution", "outp', end="", flush=True)
        print("out of cheese", file=sys.stderr, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    else:
        print(json.dumps(step), flush=True)
