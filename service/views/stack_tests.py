"""A performance test for people, and as the TOML that puts it in force."""

import json
import re
from datetime import tzinfo
from math import floor

from pressledger.service.plant.model import Plant
from pressledger.service.rules.kk.equations import control_efficiency
from pressledger.service.rules.stack_tests import StackTest
from pressledger.service.views.tables import Table, Units, when
from pressledger.service.wording import amount, figure

_BASES = {"dqo": "the mean, since the DQO is met", "lcl": "LC1, since the DQO is not met"}


def stack_test_tables(test: StackTest, units: Units, zone: tzinfo) -> list[Table]:
    runs = test.runs
    rows = [
        ("Start", *(when(run.start, zone) for run in runs), "", ""),
        ("End", *(when(run.end, zone) for run in runs), "", ""),
    ]
    for each in test.baselines:
        values = (amount(value, each.unit, 6) for value in (*each.by_run, each.value))
        citation = "63.828(a)(5)" if each.parameter in ("min", "max") else "60.443(e), 63.827(d)(3)"
        rows.append(
            (
                f"{each.parameter} ({each.point}), known {each.known_percent:.1f} % of the time",
                *values,
                citation,
            )
        )
    if test.destruction is not None:
        inlets, outlets = [run.inlet_kg_per_hour for run in runs], [run.outlet_kg_per_hour for run in runs]
        for name, flows in (("Mfi, in", inlets), ("Mfo, out", outlets)):
            shown = (figure(flow, "kg/h", units) for flow in (*flows, sum(flows) / len(flows)))
            rows.append((f"{name}, as carbon", *shown, "63.827(d)(1)(viii), Equation 20"))
        by_run = (control_efficiency(inlet=a, outlet=b) for a, b in zip(inlets, outlets, strict=True))
        rows.append(
            ("E", *(amount(e, "%", 6) for e in (*by_run, test.destruction)), "63.827(d)(1)(ix), Equation 21")
        )
    if test.reduction is not None:
        rows.append(
            (
                "R",
                *(amount(r, "%", 6) for r in (*(run.reduction for run in runs), test.reduction)),
                "60.444(c)(4)",
            )
        )
    headers = ("", *(f"Run {number}>" for number in range(1, len(runs) + 1)), "Test>", "40 CFR")
    return [Table(f"Performance test of {test.control}, {test.date}", headers, rows), *_capture_tables(test)]


def _capture_tables(test: StackTest) -> list[Table]:
    if (statistics := test.capture) is None:
        return []
    rows = [
        ("Valid runs", ", ".join(f"{run:g}" for run in statistics.runs), ""),
        (
            "Discarded",
            ", ".join(f"{run:g}" for run in statistics.discarded) or "none",
            "above 105 %, section 2.5",
        ),
        ("Mean", amount(statistics.mean, "%"), "Equation 4"),
        ("s", amount(statistics.deviation, ""), "Equation 3"),
        ("a", amount(statistics.half_width, ""), "Equation 2"),
        ("P", amount(statistics.dqo, ""), "Equation 1; the DQO is met at 5 or less"),
        ("LC1", amount(statistics.lower_limit, "%"), "Equation 11"),
        (
            "F",
            amount(statistics.capture, "%"),
            _BASES.get(statistics.basis or "", "more runs are needed, section 4.5"),
        ),
    ]
    return [
        Table(f"Capture efficiency of {test.press}, by Subpart KK Appendix A", ("", "Value>", "Basis"), rows)
    ]


def stack_test_toml(test: StackTest, plant: Plant) -> str:
    """Efficiencies are rounded down, so that what is pasted never claims more than was measured."""
    tables: dict[str, list[str]] = {}

    def add(section: str, name: str, line: str) -> None:
        tables.setdefault(f"[[{section}.{_key(name)}.tests]]", [f"date = {test.date}"]).append(line)

    limits = []
    for each in test.baselines:
        value = f'{each.parameter} = "{each.value:.6g} {each.unit}"'
        if each.parameter in ("min", "max"):
            limits.append(f"{_key(each.point)} = {{ {value} }}")
        else:
            add("controls", test.control, value)
    if test.destruction is not None and plant.controls[test.control].is_oxidizer:
        add("controls", test.control, f"destruction = {_down(test.destruction)}")
    if test.press and test.capture and test.capture.capture is not None:
        add("presses", test.press, f"capture = {_down(test.capture.capture)}")
    if test.press and limits:
        add("presses", test.press, f"limits = {{ {', '.join(limits)} }}")
    for name, source in plant.sources.items():
        line = source.presses[0] if source.rule == "rr" else None
        tested = line and plant.presses[line].control == test.control and test.press in (None, line)
        if tested and test.reduction is not None:
            add("sources", name, f"reduction = {_down(test.reduction)}")
    return "\n\n".join("\n".join((header, *lines)) for header, lines in tables.items())


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _down(percent: float) -> float:
    return floor(100 * percent + 1e-7) / 100
