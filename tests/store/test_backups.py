import pytest

from pressledger.service.plant.load import load_plant
from pressledger.service.store import Store
from pressledger.service.store.backups import backup_due, make_backup
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.lock import daemon_lock
from pressledger.service.store.verify import verify
from pressledger.service.times import HOUR, LATEST
from support.cli import attempt, run
from support.clock import at
from support.record import PLANT, T0, TOTAL, behind_its_back, polls

DAY_S = 86_400


@pytest.fixture
def plant(config, tmp_path, store):
    config.write_text(f'{PLANT}\n[backup]\nfolder = "{tmp_path}/copies"\nat = "02:30"\nkeep = 2\n')
    store.readings.append(polls(T0, 400))
    store.seal(T0 + HOUR)
    return load_plant(config)


def names(plant):
    return sorted(path.name for path in plant.backup.folder.iterdir())


def logged(folder):
    with Store.open(folder) as store:
        assert verify(store).faults == []
        return len(store.readings.between(TOTAL, 0, LATEST))


def test_one_is_due_each_day_and_only_the_oldest_of_its_own_are_cleared(plant, store, clock):
    assert backup_due(plant, clock.now())
    make_backup(plant, store)
    (plant.backup.folder / "other-20200101T000000Z.sqlite").touch()
    assert not backup_due(plant, at("2026-01-16T02:29-06:00"))
    assert backup_due(plant, at("2026-01-16T02:30-06:00"))
    for _ in range(2):
        clock.advance(DAY_S)
        make_backup(plant, store)
    assert names(plant) == [
        "other-20200101T000000Z.sqlite",
        "riverside-20260116T120000Z.sqlite",
        "riverside-20260117T120000Z.sqlite",
    ]


def test_a_copy_named_by_a_clock_that_was_ahead_does_not_outlast_newer_ones(plant, store, clock):
    for days in (3650, -3649, 1):
        clock.step(days * DAY_S)
        make_backup(plant, store)
    assert [name.split("-")[-1][:8] for name in names(plant)] == ["20260116", "20260117"]


def test_a_copy_with_a_fault_never_displaces_a_sound_one(plant, store, clock):
    make_backup(plant, store)
    behind_its_back(store.folder, "DELETE FROM blocks WHERE id = 1")
    for _ in range(3):
        clock.advance(DAY_S)
        with pytest.raises(StoreDamaged, match="point chamber"):
            make_backup(plant, store)
    assert names(plant) == ["riverside-20260115T120000Z.sqlite", "riverside-20260118T120000Z.faulty.sqlite"]


def test_restoring_needs_leave_and_a_stopped_daemon_and_keeps_the_old_record(plant, store, config):
    assert "Backed up and verified" in run(config, "backup")
    [copy] = plant.backup.folder.iterdir()
    store.readings.append(polls(T0 + 9 * HOUR, 5))
    store.close()
    assert "--replace" in attempt(config, "restore", copy).err
    with daemon_lock(store.folder):
        assert "already running" in attempt(config, "restore", copy, "--replace").err
    assert logged(store.folder) == 405
    run(config, "restore", copy, "--replace")
    assert (logged(store.folder), logged(store.folder / "set-aside-1")) == (400, 405)
    assert names(plant) == [copy.name]


@pytest.mark.parametrize("harm", ["altered", "cut short", "empty", "text", "missing"])
def test_a_bad_backup_is_refused_and_the_record_stays(plant, store, config, harm):
    copy, _ = make_backup(plant, store)
    store.close()
    if harm == "altered":
        behind_its_back(copy.parent, "DELETE FROM recent", copy.name)
    elif harm == "missing":
        copy.unlink()
    else:
        copy.write_bytes(
            {"cut short": copy.read_bytes()[:9000], "empty": b"", "text": b"time,value\n" * 99}[harm]
        )
    done = attempt(config, "restore", copy, "--replace")
    assert (done.status, str(copy) in done.err) == (2, True)
    assert logged(store.folder) == 400
