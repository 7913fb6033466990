"""One slip in a good configuration gives one fault, at its key, with its cure."""

import pytest

from pressledger.service.plant.load import load_plant

METER = '[[meters]]\npoint = "yellow_total"\nmaterial = "red"\nuse = "coating"\npress = "p1"\n'
CEMS = 'cems = { inlet = "bed_inlet", outlet = "enclosure_pressure", inlet_flow = "bed_inlet", outlet_flow = "bed_inlet" }'  # noqa: E501

# fmt: off
SLIPS = {
    "gravure": [
        ('"America/Chicago"', '"chicago"', "site.timezone", "did you mean 'America/Chicago'?"),
        ('"America/Chicago"', '"America"', "site.timezone", "no time zone"),
        ('id = "riverside"', 'id = "river/side"', "site.id", "letters, digits"),
        ("[store]", "[stor]", "stor", "did you mean 'store'?"),
        ('interval = "5 s"', "interval = 5", "devices.ink_room.interval", "needs its unit"),
        ('interval = "5 s"', 'interval = "5 m"', "devices.ink_room.interval", "not a length of time"),
        ('interval = "5 s"', 'interval = "1 ms"', "devices.ink_room.interval", "from 10 ms to 24 h"),
        ('interval = "5 s"', 'intervall = "5 s"', "devices.ink_room.intervall", "did you mean 'interval'?"),
        ("unit_id = 1", "unitid = 1", "devices.recovery_panel.unitid", "did you mean 'unit_id'?"),
        ("unit_id = 1", "unit_id = true", "devices.recovery_panel.unit_id", "a whole number, not true"),
        ("unit_id = 1", "unit_id = 256", "devices.recovery_panel.unit_id", "at most 255"),
        ('"modbus"', '"modbsu"', "devices.recovery_panel.driver", "did you mean 'modbus'?"),
        ('"uint32"', '"float"', "points.recovered_total.type", "choose from"),
        ("holding = 2", "holding = 1", "points.recovered_temp", "overlaps"),
        ("scale = 0.1", "scale = 0", "points.recovered_total.scale", "every reading the same"),
        ("scale = 0.1", "scale = true", "points.recovered_total.scale", "a number, not true"),
        ("scale = 0.1", "scale = nan", "points.recovered_total.scale", "ordinary number"),
        ("[20, 160]", "[160, 20]", "points.recovered_temp.valid", "lowest value first"),
        ("valid = [20, 160]", "rollover = 9", "points.recovered_temp.rollover", "only for kind totalizer"),
        ("valid = [20, 160]", 'max_age = "1 s"', "points.recovered_temp.max_age", "more than 5 s"),
        ("valid = [20, 160]", 'accuracy = "1 kg"', "points.recovered_temp.accuracy", "amount in degF"),
        ('"0.2 %"', '"2 kg"', "points.yellow_total.accuracy", "share of the reading"),
        ('max_rate = "60 kg/min"', "", "points.yellow_total.max_rate", "missing"),
        ('max_rate = "60', 'maxrate = "60', "points.yellow_total.maxrate", "did you mean 'max_rate'?"),
        ('"60 kg/min"', '"60 L/min"', "points.yellow_total.max_rate", "give it in kg/min"),
        ('"60 kg/min"', '"1,200 kg/h"', "points.yellow_total.max_rate", "comma"),
        ('unit = "kg"', 'unit = "degF"', "points.yellow_total.unit", "a mass or a volume"),
        ('unit = "kg"', 'unit = "kilogramz"', "points.yellow_total.unit", "not a unit"),
        ('device = "ink_room"', "", "points.yellow_total.device", "remove node"),
        ('device = "ink_room"', 'device = "inkroom"', "points.yellow_total.device", "mean 'ink_room'?"),
        ('unit = "degF"', 'unit = "gal"', "meters[3].temperature", "not a temperature"),
        ('point = "yellow_total"', 'point = "recovered_temp"', "meters[1].point", "name a totalizer"),
        ('press = "p1"', "", "meters[1].press", "belongs to a press"),
        ('press = "p1"', 'press = "p1"\nadded_to = "red"', "meters[1].added_to", "only for use dilution"),
        ('"recovered"', '"recovered"\npress = "p1"', "meters[3].press", "this is recovered"),
        ('"60 degF"', '"60 degF"\ntemperature = "recovered_temp"', "meters[2].compensated_to", "twice"),
        ("# until = 2026-07-01", "from = 2026-07-01\nuntil = 2026-07-01", "meters[1].until", "not after"),
        ("# until = 2026-07-01", "until = 2026", "meters[1].until", "a date or time"),
        ("", METER + "from = 2026-01-01", "meters[4].point", "count twice"),
        ("", "[presses.P1]", "presses.P1", "only in letter case"),
        ('["p1", "p2"]', '["p1", "p1"]', "sources.gravure_voc.presses[2]", "twice"),
        ('["p1", "p2"]', '"p1"', "sources.gravure_voc.presses", "square brackets"),
        ('["p1", "p2"]', "[]", "sources.gravure_voc.presses", "missing"),
        ("# period = { days = 28", "period = { days = 36", "sources.gravure_voc.period.days", "most 35"),
        ('"qq"', '"qq"\nlow_use = true', "sources.gravure_voc.low_use", "only for rule rr or kk-packaging"),
        ('"qq"', '"QQ"', "sources.gravure_voc.rule", "did you mean 'qq'?"),
        ('"kk-publication"', '"kk-area"', "sources.gravure_hap.presses", "whole plant"),
        ('"kk-publication"', '"kk-excluded"', "sources.gravure_hap.presses", "one press"),
        ("", '[presses.old]\n[sources.new]\nrule = "qq"\npresses = ["p1"]\nexisting = ["old"]',
         "sources.new.existing[1]", "shares no solvent recovery system"),
    ],
    "tape": [
        ('temperature = "chamber"', 'temperature = "chambr"', "controls.oxidizer.temperature",
         "no point 'chambr'; did you mean 'chamber'?"),
        ('temperature = "chamber"', "", "controls.oxidizer.temperature", "cannot be judged"),
        ('"thermal_oxidizer"', '"catalytic_oxidizer"', "controls.oxidizer.bed_outlet", "60.445(f)"),
        ('"1500 degF"', '"1500 degF"\nrise = "9 degF"', "controls.oxidizer.tests[1].rise", "catalytic"),
        ('"1500 degF"', "1500", "controls.oxidizer.tests[1].temperature", "needs its unit"),
        ("[[controls.oxidizer.tests]]", "[controls.oxidizer.tests]", "controls.oxidizer.tests",
         "[[controls.oxidizer.tests]] with double brackets"),
        ("date = 2025-03-10", "date = 0", "controls.oxidizer.tests[1].date", "a date like"),
        ("date = 2025-03-10", "date = 0025-03-10", "controls.oxidizer.tests[1].date", "check the year"),
        ("", "[[sources.line1.tests]]\ndate = 2025-03-10", "sources.line1.tests[2].date", "another test"),
        ("reduction", "existing_percent", "sources.line1.tests[1].existing_percent", "only for rule qq"),
        ('running = "line_running"', "", "presses.line1.running", "missing"),
        ('hood = "hood_fan"', 'hood = "chamber"', "presses.line1.hood", "name a state"),
        ('"5 s"', '"61 min"', "presses.line1.bypass", "each hour"),
        ("above = 50", 'unit = "ft/min"', "points.line_running.unit", "this is state"),
        ('["line1"]', "[]", "sources.line1.presses", "one press or line"),
        ('"watlow-ez-zone-pm"', '"watlow-ez"', "devices.burner.profile", "mean 'watlow-ez-zone-pm'?"),
        ("[store]", 'profiles = "ours"\n[store]', "site.profiles", "no folder"),
    ],
    "packaging": [
        ("limits = {", "# {", "presses.flexo.tests[1].limits", "63.828(a)(5)"),
        ('"-0.007 inH2O"', '"45 Hz"', "presses.flexo.tests[1].limits.enclosure_pressure.max", "in inH2O"),
        ('{ max = "-0.007 inH2O" }', "{}", "presses.flexo.tests[1].limits.enclosure_pressure", "no limit"),
        ('unit = "inH2O"', "", "presses.flexo.tests[1].limits.enclosure_pressure", "has no unit"),
        ('closed = "coater_vent_closed"', "", "points.coater_vent.closed", "both open and closed"),
        ('"coater_vent_closed"', '"coater_vent_open"', "points.coater_vent.closed", "same point"),
        ('"coater_vent_closed"', '"coater_vent"', "points.coater_vent.closed", "has no device"),
        ('"coater_vent_closed"', '"coater_vent_closed"\ncoil = 3', "points.coater_vent", "remove coil"),
        ('"coater_vent_closed"', '"coater_vent_closed"\ndevice = "oxidizer_plc"',
         "points.coater_vent.device", "two switches"),
        ('temperature = "bed_inlet"', CEMS, "controls.oxidizer.cems.outlet", "comparable"),
        ('max = "1100 degF"', 'max = "1100 degF"\nmin = "600 degC"', "limits.catalyst_overheat.min", "swap"),
        ('point = "bed_inlet"', 'point = "coater_vent"', "limits.catalyst_overheat.point", "an analog"),
        ('while = "flexo"', 'while = "waterborne"', "limits.catalyst_overheat.while", "add running"),
        ('while = "flexo"', 'while = "flexxo"', "limits.catalyst_overheat.while", "did you mean 'flexo'?"),
        ("limits.catalyst_overheat", "limits.packaging", "limits.packaging", "a source has this name"),
    ],
}
# fmt: on


@pytest.mark.parametrize(
    ("kind", "old", "new", "key", "words"), [(kind, *slip) for kind, slips in SLIPS.items() for slip in slips]
)
def test_a_slip_is_told_once_at_its_key(edited, faults, kind, old, new, key, words):
    [fault] = faults(edited(kind, old, new))
    assert fault.startswith(f"{key}: ")
    assert words in fault


def test_faults_of_shape_drivers_and_references_come_together(edited, faults):
    path = edited("gravure", "unit_id = 1", "unit_id = 999")
    text = path.read_text().replace('use = "coating"', 'use = "ink"').replace('"60 kg/min"', "60")
    path.write_text(text.replace('temperature = "recovered_temp"', 'temperature = "recovered_tmp"'))
    assert [fault.partition(": ")[0] for fault in faults(path)] == [
        "devices.recovery_panel.unit_id",
        "points.yellow_total.max_rate",
        "meters[1].use",
        "meters[3].temperature",  # still the third, though the first could not be read
    ]


def test_an_oxidizers_monitors_need_the_outlet_flow_but_no_thermometer(edited, faults):
    cems = 'cems = { inlet = "a", outlet = "b", inlet_flow = "q"%s }\n'
    units = {"a": "ppm", "b": "%", "q": "scfm"}
    points = "".join(f'[points.{name}]\nkind = "analog"\nunit = "{unit}"\n' for name, unit in units.items())
    [fault] = faults(edited("packaging", 'temperature = "bed_inlet"', cems % "" + points))
    assert fault.startswith("controls.oxidizer.cems.outlet_flow: missing")
    whole = edited("packaging", 'temperature = "bed_inlet"', cems % ', outlet_flow = "q"' + points)
    assert load_plant(whole).controls["oxidizer"].temperature is None


def test_one_assignment_may_begin_where_another_ends(edited):
    path = edited(
        "gravure", "# until = 2026-07-01", f"until = 2026-07-01\n{METER}from = 2026-07-01T05:00:00Z"
    )
    assert [meter.material for meter in load_plant(path).meters[:2]] == ["yellow", "red"]


def test_a_flood_of_faults_is_cut_short(edited, faults):
    told = faults(edited("tape", new="".join(f'[presses.p{n}]\ncontrol = "none"\n' for n in range(300))))
    assert len(told) == 201
    assert told[-1].startswith("there are more faults")
