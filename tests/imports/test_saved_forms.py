import io
import zipfile
from datetime import date, datetime

import pytest

from pressledger.service import imports
from pressledger.service.rules.entries import Usage

CLEAN = """date,material,use,amount,unit,press
2025-11-03,grün,coating,1234,lb,p1
2025-11-13,red,waste,2.5,gal,p2
"""
EUROPEAN = """Date;Material;Use;Amount;Unit;Press
03.11.2025;grün;coating;1.234;lbs;P1
13.11.2025;red;waste;2,5;Gal;P2"""
HEADER = ["date", "material", "use", "amount", "unit", "press"]
ROWS = [
    [datetime.fromisoformat("2025-11-03"), "grün", "coating", 1234, "lb", "p1"],
    ["2025-11-13", "red", "waste", 2.5, "gal", "p2"],
]
FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "Windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "European": EUROPEAN,
    "separator line": f"sep=;\n{EUROPEAN}",
    "US": CLEAN.replace("2025-11-03", "11/3/25").replace("2025-11-13", "11/13/25").replace("1234", '"1,234"'),
    "title": f'Ink usage, 5" cores\n\nDate:,today\n{CLEAN}',
    "wrapped header": '"Ink\nusage"\n' + CLEAN.replace("date", '"date\n(local)"'),
    "open quote in the title": f'"Ink usage\n{CLEAN}',
    "blank rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "total": f"{CLEAN}Total,,,1236.5,,\n",
    "header again": CLEAN + ",".join(HEADER),
    "notes": CLEAN.replace("press", "press,notes").replace("p1", 'p1,"two\nlines"'),
}


def assert_clean_result(desk):
    assert desk.facts(Usage) == [
        Usage(date=date(2025, 11, 3), material="grün", use="coating", amount=1234, unit="lb", press="p1"),
        Usage(date=date(2025, 11, 13), material="red", use="waste", amount=2.5, unit="gal", press="p2"),
    ]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_result(desk, form):
    desk.take("usage", FORMS[form])
    assert_clean_result(desk)


def test_a_workbooks_data_is_found_behind_a_cover_sheet(desk):
    desk.take("usage", desk.workbook(Cover=[["Date", "today"]], November=[["Ink usage"], [], HEADER, *ROWS]))
    assert_clean_result(desk)
    assert [entry.row for entry in desk.store.entries.find(Usage)] == [4, 5]


def test_of_two_sheets_that_fit_one_must_be_named(desk):
    book = desk.workbook(October=[HEADER, ROWS[0]], November=[HEADER, *ROWS])
    assert "--sheet" in desk.refusal("usage", book)
    desk.take("usage", book, sheet="november")
    assert_clean_result(desk)


def test_a_merged_name_holds_for_each_of_its_rows_but_a_merged_number_is_refused(desk):
    rows = [[*HEADER, "mode"], [*ROWS[0], "bypass"], ROWS[0], ROWS[0]]
    assert "row 2: 1234 is merged" in desk.refusal("usage", desk.workbook(merged=["D2:D3"], Sheet=rows))
    desk.take("usage", desk.workbook(merged=["A2:A4", "G2:G3"], Sheet=rows))
    assert [fact.mode for fact in desk.facts(Usage)] == ["bypass", "bypass", None]


def test_a_formula_with_no_result_is_not_an_empty_cell(desk):
    book = desk.workbook(Sheet=[["material", "voc", "water"], ["ink", 0.5, "=1-B2"]])
    assert "row 2: the formula in C2 has no result" in desk.refusal("materials", book)


@pytest.mark.parametrize(
    ("row", "flag", "options", "day", "amount"),
    [
        ("01/02/2025;5", "--dates", {"dates": "dmy"}, date(2025, 2, 1), 5),
        ("01/02/2025;5", "--dates", {"dates": "mdy"}, date(2025, 1, 2), 5),
        ("25-02-01;5", "--dates", {"dates": "ymd"}, date(2025, 2, 1), 5),
        ("2025-02-01;1,234", "--decimal", {"decimal": "comma"}, date(2025, 2, 1), 1.234),
        ("2025-02-01;1,234", "--decimal", {"decimal": "point"}, date(2025, 2, 1), 1234),
        ("2025-02-01;1.234", "--decimal", {"decimal": "comma"}, date(2025, 2, 1), 1234),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_flag_settles_it(desk, row, flag, options, day, amount):
    text = f"date;amount;material;use;unit\n{row};paint;other;kg\n"
    message = desk.refusal("usage", text)
    assert "row 2" in message and flag in message
    desk.take("usage", text, **options)
    assert [(fact.date, fact.amount) for fact in desk.facts(Usage)] == [(day, amount)]


@pytest.mark.parametrize(
    ("material", "encoding"), [("żółty", "cp1250"), ("краска", "cp1251"), ("grün", "cp850")]
)
def test_another_code_page_must_be_named(desk, material, encoding):
    content = CLEAN.replace("grün", material).encode(encoding)
    assert "--encoding" in desk.refusal("usage", content)
    desk.take("usage", content, encoding=encoding)
    assert desk.facts(Usage)[0].material == material


def test_a_column_that_is_left_out_is_named(desk):
    assert "'notes'" in desk.take("usage", FORMS["notes"]).warnings[0]


def zipped(name, content):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return saved.getvalue()


BROKEN = {
    "no header": b"",
    "row 2: 'p1' is beyond the last column": CLEAN.replace("1234", "1,234"),
    "row 2: a quote": CLEAN.replace("grün", '"grün'),
    "did you mean 'press'": CLEAN.replace("press", "pres"),
    "did you mean 'press'?": CLEAN.replace("press", "Press No."),
    "with the month first": FORMS["US"] + "14/11/25,red,waste,1,gal,p2",
    "old .xls": b"\xd0\xcf\x11\xe0" + bytes(600),
    "not a CSV or xlsx": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and more",
    "not an xlsx workbook": zipped("content.xml", "<a/>"),
    "damaged": zipped("xl/workbook.xml", "<a"),
    "unpacks to 20 MiB": zipped("xl/worksheets/sheet1.xml", bytes(20 << 20)),
    "characters long": CLEAN + "x" * (2 << 20),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused_with_the_reason(desk, message):
    assert message in desk.refusal("usage", BROKEN[message])


def test_a_file_past_the_limit_is_refused_unread(desk):
    assert "over the limit of 32 MiB" in desk.refusal("usage", bytes(imports.MOST_BYTES["usage"] + 1))
