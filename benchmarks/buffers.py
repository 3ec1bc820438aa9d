"""Times `robustsched solve` on the buffer instances, beside `untilperfect` on HiGHS.

python -m benchmarks.buffers

Times are of whole commands, start-up included. The peer is installed from PyPI into an
environment of its own on the first run.
"""

import argparse
import compileall
import subprocess
import sys
import venv
from pathlib import Path

from benchmarks.measure import Measurement, hardware, markdown_table, measure, measure_robustsched

HERE = Path(__file__).resolve().parent
FOLDER = HERE.parent / "instances" / "buffers"
WITH_PEER = ("thesis-example", "plant-1", "plant-2")
INSTANCES = (*WITH_PEER, "random-020", "random-040", "random-060", "random-200")
PEER_PACKAGES = ("untilperfect==0.0.2", "pulp>=2.9,<4", "highspy")
HEADERS = (
    *("Instance", "Program", "Seconds", "Peak MB"),
    *("Cost", "Cost bound", "Cost gap", "Hold", "Hold bound", "Hold gap", "Proven", "Our speed"),
)


def peer_python(environment: Path) -> Path:
    python = environment / "bin" / "python"
    if not python.exists():
        venv.create(environment, with_pip=True)
    subprocess.run(
        [python, "-m", "pip", "install", "-q", *PEER_PACKAGES], check=True, stdout=sys.stderr
    )
    # Its first import builds a font cache, which should not count against it.
    subprocess.run([python, "-c", "import untilperfect.model"], check=True)
    return python


def objectives(measurement: Measurement) -> dict[str, dict]:
    if measurement.exit_code != 0:
        return {}
    return {each["name"]: each for each in measurement.json["objectives"]}


def finished(measurement: Measurement) -> bool:
    return sum(each["proven"] for each in objectives(measurement).values()) == 2


def row(instance: str, program: str, measurement: Measurement, speed: str | None = None) -> list:
    cells: list = [instance, program, measurement.seconds, round(measurement.peak_mb)]
    results = objectives(measurement)
    for name in ("cost", "hold"):
        value, bound = (results.get(name, {}).get(key) for key in ("value", "bound"))
        gap = f"{max(0, value - bound) / bound:.2%}" if value and bound and bound > 0 else None
        cells += [value, bound, gap]
    proven = ", ".join(name for name, each in results.items() if each["proven"]) or "nothing"
    if measurement.exit_code:
        print(measurement.stderr, file=sys.stderr)
        proven = f"failed with status {measurement.exit_code}"
    return [*cells, proven, speed]


def speed_ratio(ours: Measurement, peer: Measurement, limit: float) -> str | None:
    """A peer that does not finish is counted at its time limit."""
    if not finished(ours) or peer.exit_code:
        return None
    if finished(peer):
        return f"{peer.seconds / ours.seconds:.0f} times"
    return f"over {limit / ours.seconds:.0f} times"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--time-limit", type=float, default=60, help="ours, in seconds")
    parser.add_argument("--peer-time-limit", type=float, default=60, help="0 leaves the peer out")
    parser.add_argument("--solver", default="cp-sat")
    parser.add_argument(
        "--peer-environment", type=Path, default=Path.home() / ".cache/robustsched/untilperfect"
    )
    options = parser.parse_args()
    limit = options.peer_time_limit
    compared = set(options.instances) & set(WITH_PEER) if limit else set()
    python = peer_python(options.peer_environment) if compared else None

    settings = ("--json", "--solver", options.solver, "--time-limit", options.time_limit)
    # Neither program is to start with cold files, or without the bytecode that pip compiles.
    compileall.compile_dir(HERE.parent / "robustsched", quiet=1)
    measure_robustsched("solve", FOLDER / WITH_PEER[0], *settings)
    rows = []
    for instance in options.instances:
        print(instance, file=sys.stderr)
        ours = measure_robustsched("solve", FOLDER / instance, *settings)
        rows.append(row(instance, "robustsched", ours))
        if instance in compared:
            command = [python, HERE / "untilperfect_peer.py", FOLDER / instance, limit]
            peer = measure(command, timeout=limit + 20)
            rows.append(row(instance, "untilperfect", peer, speed_ratio(ours, peer, limit)))
    print(markdown_table(HEADERS, rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
