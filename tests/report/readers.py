"""Reads reports, workbooks and pictures back."""

from xml.etree import ElementTree

from openpyxl import load_workbook

import robustsched
from robustsched.report.views import view_of


def report(result):
    return view_of(result).report(result)


def section(result, title):
    return next(each for each in report(result).sections if each.title.startswith(title))


def as_book(result, folder):
    robustsched.export_table(result, folder / "a.xlsx")
    return load_workbook(folder / "a.xlsx")


def texts(result, folder):
    robustsched.write_report(result, folder / "a.svg")
    root = ElementTree.parse(folder / "a.svg").getroot()
    assert not [each for each in root.iter() if each.tag.endswith(("script", "img", "image"))]
    return [text for each in root.findall(".//{*}text") for text in each.itertext()]
