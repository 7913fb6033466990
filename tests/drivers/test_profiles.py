import pytest

from pressledger.drivers import Quality
from pressledger.drivers.profiles import apply_profile, find_profile, profile_names
from pressledger.service.plant.drivers import bind
from pressledger.service.plant.load import load_plant
from support.modbus import DISCRETE, HOLDING, INPUT, ModbusServer, poll

TOTAL = 'unit = "kg"\nmax_rate = "60 kg/min"\n'
DEGF = 'unit = "degF"\n'
EUROTHERM = (
    f"[points.m_pv]\n{DEGF}",
    {(HOLDING, 32770): "44BD 1000", (HOLDING, 75): "0001"},
    {"m_pv": 1512.5},
)
# For each profile: what the plant adds, what the device holds, and the raw values that result.
DEVICES = {
    "watlow-ez-zone-pm": ("", {(HOLDING, 360): "1000 44BD 003D"}, {"m_input1": 1512.5}),
    "endress-hauser-promass-83": (
        f"[points.m_total1]\n{TOTAL}[points.m_total3]\n{TOTAL}overflow = {{ factor = 1 }}\n"
        f"[points.m_temperature]\n{DEGF}",
        {
            (HOLDING, 2609): "1000 44BD 0000 4000",  # 1512.5 and 2
            (HOLDING, 3009): "1000 44BD 9680 4B98",  # 1512.5 and 2e7
            (HOLDING, 2016): "0000 4288",
        },
        {"m_total1": 20_001_512.5, "m_total3": 20_001_512.5, "m_temperature": 68},
    ),
    "fluidwell-f103-p": (
        f'[points.m_total]\n{TOTAL}scale = 0.01\n[points.m_flow]\nunit = "kg/min"\nscale = 0.1\n',
        {(HOLDING, 560): "0001 0000 0005", (HOLDING, 572): "0000 007B", (HOLDING, 516): "0000"},
        {"m_total": 4_294_967_301, "m_flow": 123, "m_error": 0},
    ),
    "eurotherm-2200": (
        f"[points.m_pv_integer]\n{DEGF}scale = 1\n",
        {(HOLDING, 1): "05DC", (HOLDING, 75): "0020"},
        {"m_pv_integer": (Quality.SENSOR_FAULT, 0x20)},
    ),
    "eurotherm-2400": EUROTHERM,
    "eurotherm-3200": EUROTHERM,
    "yokogawa-gx-gp": (
        f"[points.m_channel1]\n{DEGF}",
        {(HOLDING, 1000): "1000 44BD", (HOLDING, 2500): "0004"},
        {"m_channel1": (Quality.SENSOR_FAULT, 4)},
    ),
    "moxa-iologik-e1210": (
        f"[points.m_counter0]\n{TOTAL}scale = 0.5\n",
        {(DISCRETE, 0): [0] * 15 + [1], (INPUT, 16): "0001 0002"},
        {f"m_di{at}": int(at == 15) for at in range(16)} | {"m_counter0": 65_538},
    ),
}
WATLOW = find_profile("watlow-ez-zone-pm")
OWN = 'model = "Own"\nsource = "Its manual"\ntried_on_hardware = true\ndevice = {}\npoints.t.holding = 1\n'


@pytest.mark.parametrize("name", profile_names())
async def test_a_shipped_profile_reads_its_device_and_says_that_it_is_untried(name, tmp_path):
    additions, memory, expected = DEVICES[name]
    with ModbusServer() as server:
        for (table, start), words in memory.items():
            server.put(start, words, table)
        config = tmp_path / "plant.toml"
        config.write_text(
            '[site]\nid = "a"\nname = "A"\ntimezone = "UTC"\n'
            f'[devices.m]\nprofile = "{name}"\nurl = "{server.url}"\n{additions}'
        )
        driver = bind(load_plant(config), "m").build()
        assert await poll(driver) == expected
        await driver.close()
    profile = find_profile(name)
    assert not profile.tried_on_hardware and "Untried on hardware" in profile.source


def test_the_plants_keys_win_and_the_profile_is_left_as_it_was():
    tables = {"oven_input1": {"unit": "degC", "status": {"ok": [0]}}, "other": {"device": "plc"}}
    device, points = apply_profile(WATLOW, "oven", {"profile": "x", "unit_id": 3}, tables)
    assert device == {"driver": "modbus", "unit_id": 3}
    [(name, point)] = points.items()
    assert (name, point["device"], point["unit"]) == ("oven_input1", "oven", "degC")
    assert point["status"] == {"holding": 362, "ok": [0]}
    assert apply_profile(WATLOW, "oven", {}, {})[1]["oven_input1"]["status"]["ok"] == [61]


def test_a_plant_can_give_a_profiles_point_its_own_name_and_add_points():
    extra = {"device": "oven", "holding": 9}
    tables = {"chamber": {"device": "oven", "profile_point": "input1"}, "extra": extra}
    _, points = apply_profile(WATLOW, "oven", {}, tables)
    assert list(points) == ["chamber", "extra"]
    assert (points["chamber"]["holding"], points["extra"]) == (360, extra)


@pytest.mark.parametrize(
    ("name", "device", "tables", "cure"),
    [
        ("fluidwell-f103-p", {}, {"m_total": {"unit": "gal"}}, r"\[points.m_total\] give scale .*, max_rate"),
        ("watlow-ez-zone-pm", {"driver": "opcua"}, {}, "for the modbus driver"),
        ("watlow-ez-zone-pm", {}, {"t": {"device": "m", "profile_point": "input"}}, "did you mean 'input1'"),
        ("watlow-ez-zone-pm", {}, {"m_input1": {"device": "plc"}}, "which is in use"),
    ],
)
def test_what_a_profile_cannot_fill_in_names_the_cure(name, device, tables, cure):
    with pytest.raises(ValueError, match=cure):
        apply_profile(find_profile(name), "m", device, tables)


def test_a_plants_own_folder_adds_profiles_and_replaces_shipped_ones(tmp_path):
    for name in ("own", "watlow-ez-zone-pm"):
        (tmp_path / f"{name}.toml").write_text(OWN)
        assert find_profile(name, [tmp_path]).model == "Own"
    assert profile_names([tmp_path]) == sorted([*DEVICES, "own"])


@pytest.mark.parametrize(
    ("name", "cure"), [("watlow-ez-zone", "did you mean"), ("../modbus/sample", "choose")]
)
def test_an_unknown_profile_is_refused(name, cure):
    with pytest.raises(LookupError, match=cure):
        find_profile(name)


@pytest.mark.parametrize(
    ("text", "fault"), [("model = ", "TOML"), (OWN.replace("source", "from"), "source: ")]
)
def test_a_bad_profile_names_its_file(tmp_path, text, fault):
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(ValueError, match=rf"own\.toml: .*{fault}"):
        find_profile("own", [tmp_path])
