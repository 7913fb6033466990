"""The TOML in the commissioning guide is what it says it is."""

import re

from pressledger.service.plant.load import load_plant
from support.peers import ROOT


def test_the_guides_profile_examples_load(tmp_path):
    watlow, promass, own = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs/drivers.md").read_text())
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles/fm-200.toml").write_text(own)
    (tmp_path / "plant.toml").write_text(
        f'[site]\nid = "a"\nname = "A"\ntimezone = "UTC"\nprofiles = "profiles"\n{watlow}{promass}'
        '[devices.ink]\nprofile = "fm-200"\nurl = "tcp://192.0.2.13"\n'
        '[points.ink_total]\nunit = "gal"\nmax_rate = "40 gal/min"\n'
    )
    points = load_plant(tmp_path / "plant.toml").points
    assert set(points) == {"oven_input1", "recovery_total1", "solvent_temperature", "ink_total"}
    assert points["ink_total"].rollover == 2**32
