"""One plant's pages, forms and API. They share a daemon, since its worker takes a second to start."""

import html
import io
import re

import openpyxl
import pytest

from pressledger.service.web.app import READ
from pressledger.service.web.forms import FORMS
from support.page import LINE, add_users, serving, words
from support.works import Works

MARKUP = '<script>alert("x")</script>'
SITE = f"[site]\nid = 'works'\nname = 'Works {MARKUP}'\ntimezone = 'UTC'\nunits = 'us'\n"
UNCONTROLLED = '[presses.spare]\n[sources.label]\nrule = "rr"\npresses = ["spare"]\n'
MATERIALS = "material,voc,solids,density\nglue,0.1,0.8,1 kg/L"
EXCURSION = "tape/rto/temperature/chamber/2025-12-09T08:00:00+00:00"
DRUM = {"material": "glue", "use": "coating", "amount": "55", "unit": "gal", "date": "2025-12-08"}
DRUM |= {"press": "spare", "why": "drum 7"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    works = Works(tmp_path_factory.mktemp("pages"), SITE + LINE + UNCONTROLLED, MATERIALS, "2025-12-10T12:00")
    works.hold("running", "2025-12-09T08:00", "2025-12-09T12:00", 1)
    works.hold("running", "2025-12-09T12:00", "2025-12-10T12:01", 0)
    works.hold("chamber", "2025-12-09T08:00", "2025-12-09T12:00", 1400)
    for kg in (1000, 500):
        works.use(f"2025-11-03,glue,coating,{kg},kg,spare")
        works.run("close", "2025-11", "--source", "label", "--by", MARKUP)
    add_users(works, {"Nights": "operator", "Office": "engineer", MARKUP: "engineer"})
    with serving(works) as site:
        yield site


@pytest.fixture(scope="module")
def engineer(site):
    return site.visitor("Office")


@pytest.fixture(scope="module")
def operator(site):
    return site.visitor("Nights")


def entered(site, response):
    assert response.status_code == 303, words(response)
    newest = site.works.json("entries")[-1]
    assert response.headers["location"] == f"/entries?new={newest['id']}"
    return newest


def upload(visitor, content, name="drums.csv", **fields):
    return visitor.send_form("/enter/file", {"file": (name, content)}, **{"kind": "usage"} | fields)


@pytest.mark.parametrize(
    ("address", "command"),
    [
        ("balances?period=2025-11", "balance 2025-11"),
        ("balances?period=2025-11&source=label&explain=true", "balance 2025-11 --source label --explain"),
        ("revisions?period=2025-11&source=label", "revisions 2025-11"),
        ("excursions?from=2025-12-01&to=2025-12-10", "excursions --from 2025-12-01 --to 2025-12-10"),
        ("due", "due"),
    ],
)
def test_the_api_gives_what_the_command_prints(site, address, command):
    printed = site.works.json(*command.split())
    assert printed
    assert site.visitor().get(f"/api/v1/{address}").json() == printed


@pytest.mark.parametrize(
    ("address", "complaint"),
    [
        ("trend?of=chambr", "did you mean 'chamber'?"),
        ("trend?of=chamber&from=yesterday", "from: 'yesterday' is not a time"),
        ("trend?of=chamber&from=2020-01-01", "400 days at most"),
        ("excursions?from=2025-12-02&to=2025-12-01", "ends before it begins"),
        ("balances?period=2025-13", "is not a period"),
        ("balances?explain=perhaps", "choose from false, true"),
        ("revisions?source=nobody", "no source 'nobody'"),
    ],
)
def test_the_api_says_what_is_wrong_with_a_question(site, address, complaint):
    refused = site.visitor().get(f"/api/v1/{address}")
    assert refused.status_code == 400
    assert complaint in refused.json()["error"]


def test_nonsense_in_an_address_never_breaks_a_page(engineer):
    names = (
        "of",
        "last",
        "from",
        "to",
        "first",
        "period",
        "source",
        "revision",
        "entry",
        "excursion",
        "new",
        "kind",
    )
    for path in (*READ, *FORMS, "/alarms/shelve"):
        for value in (MARKUP, "9999-12-31", "0001-01-01", "1900-01-02", "9" * 30, "\0"):
            answer = engineer.get(path, params=dict.fromkeys(names, value))
            assert answer.status_code in (200, 400), (path, value)
            assert path.startswith("/api/") or MARKUP not in answer.text


def test_a_balance_shows_its_working_and_revisions_in_the_plants_units(engineer):
    def working(**more):
        return words(
            engineer.get("/balances/working", params={"source": "label", "period": "2025-11", **more})
        )

    # 0.1 ÷ 0.8. The first revision had 1,000 kg, which is 2,204.623 lb; 500 kg came later.
    assert "0.125 lb/lb against at most 0.2 lb/lb" in working()
    assert "Revision 2" in working() and "1,102.311 lb" in working()
    first = working(revision=1)
    assert "Revision 1, as it was issued" in first and "2,204.623 lb" in first and "1,102.311" not in first
    assert "Changes from revision 1" in working(revision=2)
    assert "Closed as revision 2" in words(engineer.get("/balances?period=2025-11"))


def test_an_operator_enters_a_drum_and_an_engineer_withdraws_it(site, operator, engineer):
    response = operator.send_form("/enter/usage", **DRUM, temperature="72 °F")
    entry = entered(site, response)
    assert (entry["by"], entry["why"]) == ("Nights", "drum 7")
    assert {"amount": 55, "unit": "gal", "press": "spare"}.items() <= entry["details"].items()
    assert "is recorded. Usage: 55 gal of glue at 72 °F as coating on spare" in words(
        operator.get(response.headers["location"])
    )

    void = entered(site, engineer.send_form("/enter/void", entry=entry["id"], why="It was another line's"))
    assert void["details"] == {"entry": entry["id"]}
    assert f"{entry['id']} usage withdrawn" in words(engineer.get("/entries"))


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"amount": "lots"}, "amount:"),
        ({"press": "sparr"}, "'spare'"),
        ({"why": " "}, "Note: this is needed"),
    ],
)
def test_a_form_with_a_fault_comes_back_filled_in(site, operator, fault, complaint):
    head = site.live.store.head()
    refused = operator.send_form("/enter/usage", **DRUM | fault)
    assert refused.status_code == 400
    assert complaint in words(refused) and 'value="glue"' in refused.text
    assert site.live.store.head() == head


def test_an_unknown_material_is_entered_with_a_caution(operator):
    response = operator.send_form("/enter/usage", **DRUM | {"material": "glu"})
    assert "did you mean 'glue'?" in words(operator.get(response.headers["location"]))


def test_only_an_engineer_excuses_an_excursion_or_undoes_that(site, operator, engineer):
    def excursion():
        [found] = operator.get("/api/v1/excursions").json()
        return found["cause"], found["excused"]

    cause = {"excursion": EXCURSION, "cause": "process", "why": "A web break"}
    assert operator.send_form("/enter/cause", **cause, excused="on").status_code == 403
    assert excursion() == (None, False)
    entered(site, engineer.send_form("/enter/cause", **cause, excused="on"))
    assert "only an engineer may change" in words(
        operator.send_form("/enter/cause", **cause | {"cause": "unknown"})
    )
    assert excursion() == ("process", True)


def test_a_calibration_keeps_its_values_and_refuses_commas(site, engineer):
    form = {"subject": "chamber", "date": "2025-12-09", "reference": "1400 1500", "why": "Block 4"}
    details = entered(
        site, engineer.send_form("/enter/calibration", **form, found="1403 1540", left="1400 1501")
    )["details"]
    assert (details["as_found"], details["as_left"]) == ([1403, 1540], [1400, 1501])
    assert (details["found_within"], details["left_within"]) == (False, True)  # 0.75 %, 60.445(e)
    assert "no commas" in words(engineer.send_form("/enter/calibration", **form, found="1,403 1,540"))


def test_an_inspection_moves_its_due_date(site, operator):
    assert "2025-12-31 in 21 days Later Inspect the car-seal" in words(operator.get("/due"))
    form = {"subject": "coater", "date": "2025-12-10", "result": "passed", "why": "Seal 4471"}
    entered(site, operator.send_form("/enter/inspection", **form))
    assert "2026-01-31 in 52 days Later Inspect the car-seal" in words(operator.get("/due"))


def test_downtime_is_in_the_plants_time(site, engineer):
    span = {"from": "2025-12-01T08:00", "to": "2025-12-01T08:30"}
    entry = entered(
        site,
        engineer.send_form("/enter/downtime", point="chamber", cause="maintenance", why="New well", **span),
    )
    assert (entry["details"]["start"], entry["details"]["end"]) == (
        "2025-12-01T08:00:00+00:00",
        "2025-12-01T08:30:00+00:00",
    )


def test_an_audit_and_a_report_sent_are_no_longer_due(tmp_path):
    monitors = "".join(f'[points.{name}]\nkind = "analog"\nunit = "ppm"\n' for name in ("ahead", "behind"))
    monitors += '[points.air]\nkind = "analog"\nunit = "cfm"\n[controls.beds]\ntype = "solvent_recovery"\n'
    monitors += 'cems = { inlet = "ahead", outlet = "behind", inlet_flow = "air" }\n'
    works = Works(tmp_path, LINE + monitors, MATERIALS, "2026-01-10T12:00")
    add_users(works)
    with serving(works) as site:
        engineer, done = site.visitor("Office"), {"date": "2026-01-09", "why": "On file"}
        entered(site, engineer.send_form("/enter/audit", subject="beds", result="passed", **done))
        entered(site, engineer.send_form("/enter/sent", subject="temperature/tape/2025-H2", **done))
    due = {each["key"]: each["due"] for each in works.json("due")}
    assert due["audit/beds"] == "2026-06-30"
    assert "report/semiannual/tape/2025-H2" in due
    assert "report/temperature/tape/2025-H2" not in due


def test_a_report_cannot_have_gone_before_its_period_ends(engineer):
    refused = engineer.send_form(
        "/enter/sent", subject="temperature/tape/2025-H2", date="2025-12-10", why="Post"
    )
    assert "2025-H2 runs until 2025-12-31" in words(refused)


def test_a_spreadsheet_is_rehearsed_imported_once_or_refused_whole(site, engineer):
    book = openpyxl.Workbook()
    book.active.append(["date", "material", "use", "amount", "unit", "press"])
    book.active.append(["2025-10-06", "glue", "coating", 20, "kg", "spare"])
    book.save(sheet := io.BytesIO())
    head = site.live.store.head()

    assert "1 row would be added" in words(upload(engineer, sheet.getvalue(), dry_run="on"))
    faulty = b"date,material,use,amount,unit,press\n2025-10-07,glue,coating,1,kg,spare\n"
    faulty += b"2025-10-07,glue,coating,x,kg,spare\n"
    refused = upload(engineer, faulty)
    assert (refused.status_code, "drums.csv" in words(refused), "row 3" in words(refused)) == (
        400,
        True,
        True,
    )
    assert "Choose a file" in words(engineer.send_form("/enter/file", kind="usage"))
    assert site.live.store.head() == head

    assert "1 row added" in words(upload(engineer, sheet.getvalue(), "../../october.xlsx"))
    assert "0 rows added. 1 on record already" in words(upload(engineer, sheet.getvalue()))
    newest = site.works.json("entries")[-1]
    assert (newest["by"], newest["file"]) == ("Office", "october.xlsx")


@pytest.mark.parametrize(("form", "magic"), [("pdf", b"%PDF"), ("xlsx", b"PK"), ("json", b"{")])
def test_a_report_is_downloaded(site, form, magic):
    asked = {"kind": "monthly", "source": "label", "period": "2025-11", "form": form}
    file = site.visitor().get("/reports/file", params=asked)
    assert file.content.startswith(magic), words(file)
    assert re.fullmatch(
        rf"attachment; .*works-label-monthly-2025-11(-draft)?\.{form}", file.headers["content-disposition"]
    )


def test_every_link_leads_somewhere_and_markup_stays_text(site):
    visitor = site.visitor(MARKUP)
    entered(site, visitor.send_form("/enter/usage", **DRUM | {"material": MARKUP, "why": MARKUP}))
    entered(
        site,
        visitor.send_form("/enter/cause", excursion=EXCURSION, cause="process", why=MARKUP, action=MARKUP),
    )
    assert MARKUP not in upload(visitor, f"{MARKUP}\n", "<b>.csv").text.replace("<b>.csv", MARKUP)

    seen, waiting = {}, ["/"]
    while waiting:
        address = waiting.pop()
        shape = re.sub(r"=[^&]*", "", address)  # one of each, or it would page back for ever
        if shape not in seen:
            seen[shape] = answer = visitor.get(address)
            assert answer.status_code == 200, address
            if answer.headers["content-type"].startswith("text/html"):
                assert MARKUP not in answer.text, address
                waiting += map(html.unescape, re.findall(r'(?:href|src)="([^"#][^"]*)"', answer.text))
    assert all(shape.startswith("/") and not shape.startswith("//") for shape in seen)
    assert {"/points", "/alarms/history", "/due", "/reports", "/enter/void?entry"} <= set(seen)
    assert words(seen["/entries"]).count(MARKUP) >= 6 and f"problem: {MARKUP}" in words(seen["/excursions"])
