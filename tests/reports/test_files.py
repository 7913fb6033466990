"""Reports as files: people's text in them, long ones, and the folder that they go to."""

import errno
import json
import os
import re
import subprocess
import sys
import unicodedata
from io import BytesIO
from zipfile import ZipFile

import openpyxl
import pytest

from pressledger.service.reports.document import Document, Fields, Text
from pressledger.service.reports.issuing import write_report
from pressledger.service.reports.pdf.pages import pdf
from pressledger.service.reports.workbook import workbook
from pressledger.service.views.tables import Table
from support.peers import need

BYPASS = ("report", "bypass", "2025-10", "--source", "tape")
AWKWARD = ['=HYPERLINK("x")', "+1+1", "-2+3", "@SUM(A1)", "#N/A", "<img src='x'/> &amp; </para> x"]


def document(*blocks):
    return Document("Title", "Subtitle", "Footer", draft=False, wide=False, blocks=blocks)


def read(content, *flags):
    command = [need("pdftotext"), *flags, "-", "-"]
    return subprocess.run(command, input=content, capture_output=True, check=True).stdout.decode()


def everywhere(text):
    return document(Text(text), Fields([(text, text)]), Table(text, (text, "Number>"), [(text, text)], text))


@pytest.mark.parametrize("text", AWKWARD)
def test_text_is_neither_a_formula_nor_markup(text):
    content = workbook(everywhere(text))
    cells = [cell for sheet in openpyxl.load_workbook(BytesIO(content)) for row in sheet for cell in row]
    assert [cell.data_type for cell in cells if cell.value == text] == ["s"] * 9
    with ZipFile(BytesIO(content)) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    assert " ".join(read(pdf(everywhere(text)), "-raw").split()).count(text) == 8


def test_accents_print_and_what_cannot_is_spelled_out():
    names = "Łukasz Żółć, Přemysl Šťastný, Nguyễn Thị Hương, Müller, Σοφία, Ольга"
    assert read(pdf(document(Text(unicodedata.normalize("NFD", names))))).count(names) == 1
    text = " ".join(read(pdf(document(Table("Names", ("Name",), [("王\x07 שׁ",)])))).split())
    assert "[U+738B] [U+05E9]" in text
    assert "Some characters cannot be printed" in text


def test_hundreds_of_long_rows_stay_on_the_page_and_lose_nothing():
    rows = [
        (f"row{n}", "w" * (300 if n == 7 else 9), "1,234.5", "word " * (400 if n == 9 else 5))
        for n in range(400)
    ]
    content = pdf(document(Table("Long", ("Which", "Name", "Hours>", "Cause"), rows)))
    words = re.findall(r'xMax="([\d.]+)"[^>]*>([^<]*)<', read(content, "-bbox"))
    assert max(float(right) for right, _ in words) < 612 - 45
    found = [word for _, word in words]
    assert [word for word in found if word.startswith("row")] == [row[0] for row in rows]
    assert (found.count("word"), "".join(found).count("w") - found.count("word") - 400) == (
        2395,
        399 * 9 + 300,
    )
    assert found.count("Which") == found.count("Footer") > 5
    assert re.search(rf"Page 1 of\s+{found.count('Footer')}\b", read(content, "-layout"))


def test_the_three_forms_agree_and_the_workbook_holds_numbers(half_year):
    with half_year.history() as history:
        ask = (history.plant, history.store, history.now, "monthly", "2025-09", "packaging")
        files = dict(write_report(*ask, form) for form in ("pdf", "xlsx", "json"))
    name = "works-packaging-monthly-2025-09"
    [used] = json.loads(files[f"{name}.json"])["contents"]["balances"]
    assert used["balance"]["figures"]["H"] == pytest.approx(5)  # 1 % of 500 kg
    [row] = [
        row
        for row in openpyxl.load_workbook(BytesIO(files[f"{name}.xlsx"]))["Figures"]
        if row[0].value == "H"
    ]
    assert (row[1].value, row[1].number_format) == (5, '#,##0" kg"')
    text = " ".join(read(files[f"{name}.pdf"], "-raw").split())
    assert "H 5 kg HAP emitted" in text
    assert "which an unexcused excursion rules out" in text


def test_nothing_is_overwritten_unasked(half_year, tmp_path):
    file = tmp_path / "works-tape-bypass-2025-10.xlsx"
    file.write_text("signed")
    both = (*BYPASS, "--out", tmp_path, "--format", "pdf", "--format", "xlsx")
    assert "--replace" in half_year.refusal(*both)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["signed"]
    half_year.run(*both, "--replace")
    assert file.read_bytes().startswith(b"PK")


@pytest.mark.parametrize("command", [BYPASS, ("export", "--from", "2025-10-01", "--to", "2025-10-02")])
def test_a_full_disk_leaves_nothing_behind(half_year, tmp_path, monkeypatch, command):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        half_year.run(*command, "--out", tmp_path / "out")
    assert [each for each in tmp_path.rglob("*") if each != tmp_path / "out" or "export" in command] == []


@pytest.mark.parametrize(
    ("args", "cure"),
    [
        ("semianual 2025-H2", "did you mean 'semiannual'"),
        ("semiannual 2025-11", "write 2025-H2 or 2025-Q4"),
        ("semiannual 2025-H3", "write 2025-H2 or 2025-Q4"),
        ("monthly 2025-Q4", "write 2025-11 or 2025-11-20"),
        ("semiannual 2026-H2", "has not begun"),
        ("temperature 2025-H2 --source packaging", "choose from tape"),
        ("monthly 2025-11 --format docx", "choose from json, pdf, xlsx"),
    ],
)
def test_a_wrong_request_names_its_cure(half_year, args, cure):
    assert cure in half_year.refusal("report", *args.split())


def test_the_daemon_can_ask_what_is_due_without_the_heavy_libraries():
    code = (
        "import sys, pressledger.service.reports.due, pressledger.service.reports.issuing;"
        "assert not {'reportlab', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
