"""The package works once installed, outside the checkout, from a wheel and from a git URL."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import time
import venv
from importlib import metadata
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from packaging.requirements import Requirement

from robustsched.shop.kernel import library
from tests.board.driving import started

ROOT = Path(__file__).resolve().parent.parent


def run(*command, cwd=None, status=0, **variables):
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CC")} | variables
    finished = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert finished.returncode == status, finished.stderr
    return finished.stderr if status else finished.stdout


def fetched(address):
    with build_opener(ProxyHandler({})).open(address) as response:
        return response.read()


def link_in(requirements, site):
    """Links the required packages, and no others, from this environment: nothing is fetched."""
    for requirement in map(Requirement, requirements or ()):
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        package = metadata.distribution(requirement.name)
        tops = {file.parts[0] for file in package.files} - {"..", "__pycache__"}
        new = [top for top in tops if not (site / top).exists()]
        for top in new:
            (site / top).symlink_to(package.locate_file(top))
        if new:
            link_in(package.requires, site)


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    built = shutil.ignore_patterns("__pycache__", "compiled-kernel*")
    for folder in ("robustsched", "kernel_compiler", "models", "instances"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=built)
    for file in [ROOT / "pyproject.toml", ROOT / "README.md", ROOT / ".gitignore"]:
        shutil.copy(file, copy)
    return copy


@pytest.fixture
def path_without_a_compiler(tmp_path):
    folder = tmp_path / "programs"
    folder.mkdir()
    (folder / "git").symlink_to(shutil.which("git"))
    return str(folder)


def quick_compiler(folder):
    """Without optimising, which takes most of a build. Empty on a machine with no compiler."""
    script = folder / "quick-cc"
    script.write_text('#!/bin/sh\nexec cc "$@" -O0\n')
    script.chmod(0o755)
    return {"CC": str(script)} if shutil.which("cc") else {}


def wheel(source):
    build = sys.executable, "-m", "build", "--wheel", "--no-isolation"
    run(*build, cwd=source, **quick_compiler(source.parent))
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run(*git, *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize(
    ("route", "minizinc"), [(wheel, "wasm_solver"), (git_url, "native_solver")]
)
def test_an_installed_copy_solves_on_both_back_ends(
    route, minizinc, source, tmp_path, request, path_without_a_compiler
):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    if route is git_url:
        link_in(["hatchling", "attrs", "ziglang"], site)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python", "install"]
    pip += ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    run(*pip, route(source), PATH=path_without_a_compiler)
    shutil.rmtree(source)
    link_in(next(metadata.distributions(name="robustsched", path=[str(site)])).requires, site)

    robustsched = home / "bin/robustsched"
    run(robustsched, "example", "late-backup", cwd=tmp_path)
    for solver in ("cp-sat", request.getfixturevalue(minizinc)):
        solve = ["solve", "late-backup.yaml", "--robust", "1,2", "--solver", solver, "--json"]
        plan = json.loads(run(robustsched, *solve, cwd=tmp_path))
        values = {each["name"]: each["value"] for each in plan["objectives"]}
        assert (plan["status"], values["lateness"], values["min_backups"]) == ("optimal", 0, 1)
    assert "properties" in json.loads(run(robustsched, "schema", "plant", cwd=tmp_path))
    without_node = {"PATH": path_without_a_compiler, "ROBUSTSCHED_CACHE": str(tmp_path / "cache")}
    with started("late-backup.yaml", program=[robustsched], cwd=tmp_path, env=without_node) as own:
        assert b"follow()" in fetched(f"{own[1]}main.js")
        while (state := json.loads(fetched(f"{own[1]}state")))["busy"]:
            time.sleep(0.1)
        assert state["plan"]["figures"]["Lateness"] == "0"
    assert (site / "robustsched/solving/minizinc/launcher.cjs").is_file()


def test_a_compiler_is_required_only_where_there_is_none(source, path_without_a_compiler):
    ask = "from hatchling.build import get_requires_for_build_wheel as ask; print(ask())"
    assert "ziglang" in run(sys.executable, "-c", ask, cwd=source, PATH=path_without_a_compiler)
    assert ("ziglang" in run(sys.executable, "-c", ask, cwd=source)) != bool(shutil.which("cc"))


def test_a_checkout_never_runs_a_stale_kernel(source):
    kernel = source / "robustsched/shop/kernel"
    stale = kernel / library.path().name
    shutil.copy(library.path(), stale)
    solve = sys.executable, "-m", "robustsched", "solve", "instances/plant/late-backup.yaml"
    run(*solve, cwd=source)
    assert list(kernel.glob("compiled-kernel*")) == [stale]

    chance = kernel / "placing/chance.py"
    text = chance.read_text()
    chance.write_text(text.replace("* 48271", "* [48271]"))
    assert "chance.py:" in run(
        sys.executable, "-m", "robustsched", "solvers", "--compile", cwd=source, status=2
    )

    chance.write_text(text.replace("* 48271", "* 16807"))
    run(*solve, cwd=source, **quick_compiler(source.parent))
    (built,) = kernel.glob("compiled-kernel*")
    assert built.read_bytes() != library.path().read_bytes()
