import struct

import pytest

import robustsched
from robustsched.core.errors import RobustschedError
from robustsched.report import converter
from tests.report.readers import texts


def test_every_kind_is_drawn(results, tmp_path):
    # Each is in a chart, not in the heading above it.
    expected = {
        "plant": "B · ferment",
        "repair": "moved, +10 h",
        "factory": "operator",
        "assay": "2T",
        "buffers": "Hour of the cycle",
        "basic": "Share of the cycle in use",
        "site": "Due dates",
        "certificate": "A switch and moves",
        "simulation": "planned",
        "buffer simulation": "All runs",
        "intervals": "136 to 210",
        "what-if": "less is better",
    }
    assert expected.keys() == results.keys()
    for kind, text in expected.items():
        assert text in texts(results[kind], tmp_path), kind


def test_dates_are_the_plants_own(plant, tmp_path):
    found = texts(plant, tmp_path)
    assert found[found.index("Mon 01 Mar") + 1] == "06:00"


def test_names_stay_text(awkward, awkward_as_shown, tmp_path):
    found = texts(awkward, tmp_path)
    assert [name for name in awkward_as_shown if name not in found] == []


def test_png_and_pdf(plant, tmp_path):
    for name in ("a.PNG", "a.pdf"):
        robustsched.write_report(plant, tmp_path / name)
    png, pdf = (tmp_path / "a.PNG").read_bytes(), (tmp_path / "a.pdf").read_bytes()
    assert png.startswith(b"\x89PNG") and struct.unpack(">I", png[16:20]) == (2256,)
    assert pdf.startswith(b"%PDF") and b"/FontFile" in pdf


def test_a_renderer_that_dies_is_an_error_and_is_replaced(plant, tmp_path, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(converter, "_idle", [])
        patched.setattr(converter, "_SERVE", "import sys; sys.exit('# Fatal: out of memory')")
        with pytest.raises(
            RobustschedError, match=r"a\.svg: cannot be drawn: Fatal: out of memory"
        ):
            robustsched.write_report(plant, tmp_path / "a.svg")
        assert converter._idle == []
    assert "Due dates" in texts(plant, tmp_path)
