from datetime import date

import pytest

from pressledger.service.errors import InputError
from pressledger.service.imports.usage import parse_usage
from pressledger.service.rules.entries import Entry, Usage, Void

HEADER = "date,material,use,amount,unit,press\n"
ROW = {"date": "2025-11-03", "material": "ink", "use": "coating", "amount": "10", "unit": "kg", "press": "p1"}


def sheet(*amounts, press="p1", day=3):
    return HEADER + "".join(f"2025-11-{day:02},ink,coating,{amount},kg,{press}\n" for amount in amounts)


def amounts(desk):
    return sorted(fact.amount for fact in desk.facts(Usage))


def parse(desk, **cells):
    return parse_usage(ROW | cells, desk.plant, desk.clock.now())


def test_names_and_units_are_found_whatever_their_case(desk):
    cells = {"use": "Dilution", "unit": "Gal", "press": " P1", "station": "COATER", "mode": "Bypass"}
    assert parse(desk, **cells, added_to="red", temperature="77 °F") == Usage(
        date=date(2025, 11, 3),
        material="ink",
        use="dilution",
        amount=10,
        unit="gal",
        press="p1",
        station="coater",
        added_to="red",
        temperature=25,
        mode="bypass",
    )


def test_recovered_solvent_counts_for_its_control(desk):
    usage = parse(desk, use="recovered")
    assert (usage.press, usage.control) == (None, "sru")


@pytest.mark.parametrize("station", ["laminator", "unit2"])
def test_a_station_need_not_be_listed(desk, station):
    assert parse(desk, station=station).station == station


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"press": "p11"}, "did you mean 'p1'"),
        ({"press": None}, "must name its press"),
        ({"station": "coatr"}, "did you mean 'coater'"),
        ({"use": "coatin"}, "did you mean 'coating'"),
        ({"use": "recovered", "press": "", "control": "rto"}, "solvent recovery system"),
        ({"control": "rto"}, "p1 does not vent to rto"),
        ({"added_to": "red"}, "only dilution"),
        ({"amount": "-5"}, "negative"),
        ({"amount": "nan"}, "not a number"),
        ({"amount": "5 lb"}, "both kg and lb"),
        ({"amount": "1,234"}, "numbers like 1234.5"),
        ({"unit": "Tons"}, "short ton or tonne"),
        ({"unit": "oz"}, "a weight or a volume"),
        ({"unit": "bbl"}, "not one of mass or volume"),
        ({"unit": ""}, "no unit"),
        ({"date": "2052-11-03"}, "far in the future"),
        ({"temperature": "70"}, "has no unit"),
    ],
)
def test_a_doubtful_row_is_refused_with_its_cure(desk, cells, message):
    with pytest.raises(InputError, match=message):
        parse(desk, **cells)


def test_an_unknown_material_is_imported_with_a_warning(desk):
    desk.take("materials", "material,voc\ninks,0.6\n")
    summary = desk.take("usage", sheet(1))
    assert summary.added == 1
    assert "did you mean 'inks'" in summary.warnings[0]


def test_equal_rows_are_two_movements_but_the_same_sheet_counts_once(desk):
    desk.take("usage", sheet(1, 1, 2))
    head = desk.store.head()
    again = desk.take("usage", sheet("2,0", 1, 1).replace(",", ";").replace("2;0", "2,0").upper(), "copy.csv")
    assert (again.added, again.skipped, amounts(desk), desk.store.head()) == (0, 3, [1, 1, 2], head)


def test_a_grown_sheet_adds_only_its_new_rows(desk):
    desk.take("usage", sheet(1, 2))
    assert desk.take("usage", sheet(1, 2, 1, 3)).added == 2
    assert desk.take("usage", sheet(1, 2)).added == 0
    assert amounts(desk) == [1, 1, 2, 3]


def test_sheets_of_other_presses_and_days_stand_side_by_side(desk):
    for each in (sheet(1), sheet(2, press="p2"), sheet(3, day=4)):
        desk.take("usage", each)
    assert amounts(desk) == [1, 2, 3]


@pytest.mark.parametrize(("overlap", "expected"), [("replace", [1, 5]), ("append", [1, 2, 5])])
def test_a_sheet_that_lacks_rows_must_say_what_is_meant(desk, overlap, expected):
    desk.take("usage", sheet(1, 2))
    message = desk.refusal("usage", sheet(1, 5))
    assert "sheet.csv row 3" in message and "--replace" in message and "--append" in message
    desk.take("usage", sheet(1, 5), overlap=overlap)
    desk.take("usage", sheet(1, 5))
    assert amounts(desk) == expected


def test_a_replaced_sheet_comes_back_only_when_asked(desk):
    desk.take("usage", sheet(1, 2))
    desk.take("usage", sheet(1), overlap="replace")
    assert "--replace" in desk.take("usage", sheet(1, 2)).warnings[0]
    assert amounts(desk) == [1]
    desk.take("usage", sheet(1, 2), overlap="replace")
    assert amounts(desk) == [1, 2]


@pytest.mark.parametrize("overlap", [None, "replace", "append"])
def test_a_row_voided_on_purpose_stays_voided(desk, overlap):
    desk.take("usage", sheet(1, 2))
    entry = desk.store.entries.find(Usage)[1]
    void = Void(entry=entry.id, start=entry.fact.span[0], end=entry.fact.span[1])
    desk.store.entries.add([Entry(fact=void, at=desk.clock.now(), by="engineer", why="never used")])
    desk.take("usage", sheet(1, 2, 3), overlap=overlap)
    assert amounts(desk) == [1, 3]


def test_a_row_entered_by_hand_is_not_a_sheets_to_replace(desk):
    desk.store.entries.add([Entry(fact=parse(desk), at=desk.clock.now(), by="engineer")])
    desk.take("usage", sheet(1))
    desk.take("usage", sheet(2), overlap="replace")
    assert amounts(desk) == [2, 10]


def test_all_faults_are_shown_at_once_and_nothing_is_imported(desk):
    lines = desk.refusal("usage", sheet(1, "x", -1)).splitlines()
    assert [line.split(":")[0] for line in lines] == [
        "sheet.csv row 3",
        "sheet.csv row 4",
        "Nothing was imported.",
    ]
    assert len(desk.refusal("usage", sheet(*"x" * 500)).splitlines()) == 21
