import pytest

from pressledger.service.store.retention import PRUNE, pruned_before, retained_from
from pressledger.service.store.verify import verify
from pressledger.service.times import EARLIEST, LATEST
from support.cli import attempt
from support.clock import at
from support.record import CHAMBER, PLANT, behind_its_back, imported

YEARS = [2019, 2020, 2022, 2025]
KK = {"plant": {"sources": {"area": {"rule": "kk-area"}}}}


@pytest.fixture
def prune(store, config, clock):
    imported(store, CHAMBER, [at(f"{year}-06-01") for year in YEARS], YEARS)
    return lambda before, *flags, **more: attempt(
        config, "prune", "--before", before, *flags, clock=clock, **more
    )


def years(store):
    return store.readings.between(CHAMBER, EARLIEST, LATEST).value.tolist()


def test_nothing_goes_unless_someone_says_yes(store, prune):
    assert (prune("2024-01-15").status, prune("2024-01-15", input="n\n").status) == (2, 1)
    assert years(store) == YEARS
    assert "Deleted 3 readings" in prune("2024-01-15", input="y\n").out
    assert (years(store), verify(store).faults) == ([2025], [])
    assert pruned_before(store) == at("2024-01-15")


def test_two_years_are_always_kept(store, prune):
    assert "2 years under 40 CFR 60.7(f); give 2024-01-15 or earlier" in prune("2024-01-16", "--yes").err
    assert retained_from(at("2028-02-29T10:00"), 2) == at("2026-02-28")


@pytest.mark.parametrize("when", ["now", "once"])
def test_five_years_are_kept_where_kk_applies_or_once_did(store, prune, config, when):
    if when == "now":
        config.write_text(f'{PLANT}\n[sources.area]\nrule = "kk-area"\n')
    else:
        store.journal.append("configuration", "", KK)
    assert "5 years" in prune("2021-01-16", "--yes").err
    assert prune("2021-01-15", "--yes").status == 0
    assert (years(store), verify(store).faults) == ([2022, 2025], [])


def test_pruning_is_no_cover_for_what_was_imported_later(store, prune):
    prune("2024-01-15", "--yes")
    imported(store, CHAMBER, [at("2019-01-01")], [1])
    assert verify(store).faults == []
    behind_its_back(store.folder, f"DELETE FROM blocks WHERE hour = {at('2019-01-01')}")
    assert [fault.what for fault in verify(store).faults] == ["a block of readings was removed"]


@pytest.mark.parametrize(("before", "dated"), [("2026-01-01", 0), ("2023-01-01", 0), ("2026-01-01", 4e8)])
def test_a_well_chained_prune_of_readings_that_had_to_be_kept_is_noticed(store, prune, clock, before, dated):
    store.journal.append("configuration", "", KK)
    clock.step(dated)
    store.journal.append(PRUNE, "", {"before": at(before), "years": 2, "by": "root"})
    clock.step(-dated)
    behind_its_back(store.folder, f"DELETE FROM blocks WHERE hour < {at(before)}")
    assert "forged" in verify(store).faults[0].what
