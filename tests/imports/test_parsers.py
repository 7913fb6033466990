"""Whatever is written, the answer is the right value or a clear refusal."""

from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pressledger.service.errors import InputError
from pressledger.service.imports import template_of
from pressledger.service.imports.dates import Dates
from pressledger.service.imports.faults import CellError
from pressledger.service.imports.numbers import Numbers
from pressledger.service.times import to_millis

KINDS = ["materials", "usage", "readings"]
SCRAPS = st.sampled_from(
    [*'",;\t\n\r.-:/%() 019e_=#\0°²\u0663', "1e999", "99999", "hap:", "nan", "PM", "+25"]
)
one_desk = settings(suppress_health_check=list(HealthCheck), max_examples=150)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-11-03", "2025/11/3", "20251103", "3.11.2025", "03. 11. 25", "3-Nov-25", "03NOV2025", "45964"),
        *("Nov 3, 2025", "Monday, November 3rd, 2025", "3. November 2025", "2025-11-03 11:59 p.m."),
        "2025-11-03T00:00:00Z",
    ],
)
def test_ordinary_spellings_of_a_date(text):
    assert Dates(UTC).day(text) == date(2025, 11, 3)


@given(
    st.lists(
        st.datetimes(datetime.fromisoformat("1990-01-01"), datetime.fromisoformat("2060-01-01")), min_size=1
    ),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%d %B %y %H:%M:%S,%f"]),
)
def test_a_column_of_times_reads_back_as_it_was_written(times, form):
    stamps = Dates(UTC, "mdy").read([time.strftime(form) for time in times])
    assert (stamps.wall.tolist(), stamps.faults) == ([to_millis(time, UTC) for time in times], {})


@given(st.decimals(-(10**9), 10**9, places=3), st.integers(0, 3), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_is_read_rightly_or_not_at_all(number, places, marks):
    text = f"{number:,.{places}f}".translate(str.maketrans(",.", marks))
    meant = Decimal(f"{number:.{places}f}")
    assert Numbers("point" if marks[1] == "." else "comma").quantity(text) == (meant, "")
    with suppress(CellError):
        assert Numbers().quantity(text) == (meant, "")


def takes_or_refuses(desk, kind, content):
    try:
        assert desk.take(kind, content, dry_run=True).kind == kind
    except InputError as error:
        assert str(error).startswith("sheet.csv")
        assert len(str(error)) < 20_000


@pytest.mark.parametrize("kind", KINDS)
@one_desk
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 6), SCRAPS | st.text(max_size=4)), max_size=6
    )
)
def test_a_mangled_csv_file_is_taken_or_refused(desk, kind, edits):
    text = template_of(kind)
    for place, length, scrap in edits:
        place %= len(text)
        text = text[:place] + scrap + text[place + length :]
    takes_or_refuses(desk, kind, text)


@one_desk
@given(
    kind=st.sampled_from(KINDS), start=st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04"]), rest=st.binary()
)
def test_any_bytes_are_taken_or_refused(desk, kind, start, rest):
    takes_or_refuses(desk, kind, start + rest)


@settings(one_desk, max_examples=50)
@given(place=st.integers(0, 4500), scrap=st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook_is_taken_or_refused(desk, place, scrap):
    book = desk.workbook(Sheet=[line.split(",") for line in template_of("usage").splitlines()])
    takes_or_refuses(desk, "usage", book[:place] + scrap + book[place + len(scrap) :])
