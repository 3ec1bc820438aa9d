"""A table in any spelling is read as the clean one is, or is refused with the cause."""

import csv
import io
import random
from collections import Counter
from datetime import datetime, timedelta

import openpyxl
from attrs import frozen

import robustsched
from robustsched.core.errors import InputError
from robustsched.plant.io.progress_table import read_entries
from robustsched.plant.io.read_progress import read_progress

START = datetime(2027, 3, 1)
PLANT = {
    "kind": "plant",
    "start": START,
    "units": [{"name": "R"}],
    "products": [
        {
            "name": name,
            "batch_size": 500,
            "tasks": [{"name": "cook", "duration": 9, "needs": ["R"]}],
        }
        for name in ("40012", "Süße")
    ],
}
MONTHS = {
    "en": "March April May June",
    "de": "März Apr. Mai Juni",
    "fr": "mars avr. mai juin",
    "es": "marzo abril mayo junio",
    "it": "mar apr mag giu",
    "nl": "mrt apr mei jun",
}
HEADERS = {
    "en": "Order|Product|Quantity|Due date|Operation|Start|End",
    "de": "Auftrag|Material|Menge|Eckende|Vorgang|Beginn|Ende",
    "fr": "Référence|Produit|Quantité|Échéance|Opération|Début|Fin",
}
DAYS = ("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %B %Y", "%d-%B-%y")
TIMES = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000000")


@frozen
class Spelling:
    draw: random.Random
    language: str
    day: str
    time: str
    # The thousands separator and the decimal mark.
    signs: tuple[str, str]
    decimals: int

    @staticmethod
    def of(seed):
        draw = random.Random(seed)
        signs = [("", "."), ("", ","), (",", "."), (".", ","), ("\u202f", ","), ("'", ".")]
        choices = list(MONTHS), DAYS, TIMES, signs, (0, 0, 1, 2, 3)
        return Spelling(draw, *map(draw.choice, choices))

    @property
    def headers(self):
        return HEADERS.get(self.language, HEADERS["en"]).split("|")

    def number(self, value):
        text = f"{value:,.{self.decimals}f}"
        return text.translate({ord(","): self.signs[0], ord("."): self.signs[1]})

    def date(self, moment):
        month = MONTHS[self.language].split()[moment.month - 3]
        return moment.strftime(self.day.replace("%B", month))

    def moment(self, moment):
        return f"{self.date(moment)} {moment.strftime(self.time)}"

    def save(self, rows, folder):
        rows = [["Export"], [], *rows] if self.draw.random() < 0.3 else rows
        if self.draw.random() < 0.1:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(folder / "table.xlsx")
            return folder / "table.xlsx"
        text = io.StringIO()
        quoting = self.draw.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
        csv.writer(text, delimiter=self.draw.choice(",;\t|"), quoting=quoting).writerows(rows)
        encodings = ["utf-8", "utf-8-sig", "utf-16", *["cp1252"] * (self.signs[0] != "\u202f")]
        (folder / "table.csv").write_bytes(text.getvalue().encode(self.draw.choice(encodings)))
        return folder / "table.csv"


def verdict(read, expected, seed):
    try:
        found = read()
    except InputError as error:
        assert "is ambiguous" in str(error) and "table." in str(error), seed
        return "refused"
    assert found == expected, seed
    return "read"


def test_order_books(tmp_path):
    verdicts = Counter()
    for seed in range(400):
        spelling = Spelling.of(seed)
        draw = spelling.draw
        orders = [
            {
                "name": f"{1000470 + number}",
                "product": draw.choice(("40012", "Süße")),
                "quantity": draw.choice((40, 500, 750, 1000, 1200, 2345)),
                "due": START + timedelta(days=draw.randrange(100)),
            }
            for number in range(draw.randint(1, 6))
        ]
        rows = [[*spelling.headers[:4], "Note"]]
        for each in orders:
            product = each["product"].zfill(12) if each["product"].isdigit() else each["product"]
            product = draw.choice((each["product"], product))
            quantity, due = spelling.number(each["quantity"]), each["due"]
            due = draw.choice((spelling.date, spelling.moment))(due)
            rows += [["Confirmed (1)", "", quantity, "", ""]] * (draw.random() < 0.2)
            rows += [[each["name"], product, quantity, due, ""]]
            rows += [["", "", "", "", "sugar"]] * (draw.random() < 0.2)
        total = spelling.number(sum(each["quantity"] for each in orders))
        rows += [[draw.choice(("*", "Total", "Summe")), "", total]] * (draw.random() < 0.4)
        columns = dict(zip(("name", "product", "quantity", "due"), spelling.headers, strict=False))
        table = {"file": spelling.save(rows, tmp_path), "columns": columns}
        clean = robustsched.load_problem(PLANT | {"orders": orders})
        verdicts[
            verdict(lambda t=table: robustsched.load_problem(PLANT | {"orders": t}), clean, seed)
        ] += 1
        table["decimal"] = {".": "point", ",": "comma"}[spelling.signs[1]]
        table["dates"] = "month-first" if spelling.day.startswith("%m") else "day-first"
        assert robustsched.load_problem(PLANT | {"orders": table}) == clean, seed
    assert verdicts["read"] > 4 * verdicts["refused"] > 0


def test_progress(tmp_path):
    orders = [{"name": f"00{number}", "product": "Süße", "due": 0} for number in range(40, 46)]
    plan, verdicts = robustsched.solve(PLANT | {"orders": orders}, method="edd"), Counter()

    def read(source):
        reports = read_progress(read_entries(source, None)[0], plan, 2500)
        return [(each.row, each.start, each.end) for each in reports]

    for seed in range(400):
        spelling = Spelling.of(seed)
        draw, clean = spelling.draw, []
        order, *_, task, start, end = spelling.headers
        columns = {"order": order, "task": task, "start": start, "end": end}
        form = draw.choice(("one cell", "two cells", "one date"))
        columns |= {"start_time": "From", "end_time": "To"} if form == "two cells" else {}
        columns |= {"date": "Tag"} if form == "one date" else {}
        rows = [list(columns.values())]
        for each in draw.sample(orders, draw.randint(1, 6)):
            began = START + timedelta(hours=draw.randrange(2400))
            times = began, draw.choice((None, began + timedelta(hours=draw.randint(1, 23))))
            clean.append({"order": each["name"], "task": "cook", "start": began, "end": times[1]})
            dates = [time and spelling.date(time) for time in times]
            hours = [time and time.strftime(spelling.time) for time in times]
            cells = {
                "one cell": [time and spelling.moment(time) for time in times],
                "two cells": [*dates, *hours],
                "one date": [*hours, dates[0]],
            }
            name = draw.choice((each["name"], each["name"].lstrip("0")))
            rows.append([name, draw.choice(("cook", "COOK")), *cells[form]])
        rows += [["Total", "", ""]] * (draw.random() < 0.3)
        table = {"file": spelling.save(rows, tmp_path), "columns": columns}
        verdicts[verdict(lambda t=table: read(t), read(clean), seed)] += 1
    assert verdicts["read"] > 4 * verdicts["refused"] > 0
