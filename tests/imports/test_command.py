import pytest

from support.cli import attempt, run, run_json


@pytest.mark.parametrize(("kind", "count"), [("materials", 3), ("usage", 4), ("readings", 3)])
def test_a_template_previews_then_imports_once(desk, kind, count):
    file, head = desk.save(run(desk.config, "template", kind)), desk.store.head()
    assert "would be added" in run(desk.config, "import", kind, file, "--dry-run")
    assert desk.store.head() == head
    [first], [second] = (run_json(desk.config, "import", kind, file) for _ in range(2))
    assert (first["added"], second["added"], second["skipped"]) == (count, 0, count)


def test_a_missing_file_is_a_bad_argument(desk):
    done = attempt(desk.config, "import", "usage", desk.config.with_name("absent.csv"))
    assert done.status == 2
    assert "absent.csv" in done.err


def test_replace_and_append_exclude_each_other(desk):
    done = attempt(desk.config, "import", "usage", desk.save(""), "--replace", "--append")
    assert (done.status, done.err) == (2, "--replace and --append: choose one")


def test_the_output_of_readings_imports_as_it_was(desk):
    desk.take(
        "readings", "time,chamber,p1_running\n2025-11-02 00:00:00.012,1.234,1\n2025-11-02 08:00,-5,Bad\n"
    )
    listing = ("readings", "--from", "2025-11-01", "--to", "2025-12-01", "--csv")
    printed = run(desk.config, *listing)
    elsewhere = desk.save(desk.config.read_text() + '[store]\npath = "other"\n', "other.toml")
    assert run_json(elsewhere, "import", "readings", desk.save(printed))[0]["added"] == 4
    assert run(elsewhere, *listing) == printed
