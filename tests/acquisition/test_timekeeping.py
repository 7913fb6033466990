import pytest

from pressledger.drivers import Quality
from pressledger.service.store.verify import verify
from pressledger.service.times import EARLIEST, HOUR, LATEST
from support.clock import FakeClock, at
from support.logbook import LAYOUT, Logbook, counts

HOURS, DAYS, YEARS = 3600, 86_400, 365 * 86_400  # in seconds
DOUBTFUL = Quality.DOUBTFUL_CLOCK


@pytest.fixture
def book(tmp_path):
    book = Logbook(tmp_path, FakeClock("2026-01-15T12:00"))
    yield book
    book.close()


@pytest.mark.parametrize("hours", [-3, 3])
def test_a_step_is_recorded_and_the_clock_is_doubted_at_once(book, hours):
    book.log(10)
    assert book.timekeeper.doubt is None
    book.clock.step(hours * HOURS)
    assert f"set {'back' if hours < 0 else 'forward'} by 3 h 0 min" in book.timekeeper.doubt
    book.writer.flush()
    [record] = book.store.journal.find("clock_step", "step")
    assert record.body["from"] == at("2026-01-15T12:10")
    assert record.body["to"] == at("2026-01-15T12:10") + hours * HOUR


def test_a_clock_that_is_slewed_is_not_stepped(book):
    for _ in range(20):
        book.clock.step(-0.5)
        book.log(1)
    assert book.timekeeper.doubt is None
    assert book.values() == counts(1, 20)
    assert book.store.journal.find("clock_step") == []


def test_after_a_step_forward_readings_count_but_the_clock_must_settle_even_across_a_restart(book):
    book.log(10)
    book.clock.step(3 * HOURS)
    book.log(10)
    book.restart()
    book.log(19)
    assert "set forward" in book.timekeeper.doubt
    book.log(1)
    assert book.timekeeper.doubt is None
    assert book.values() == counts(1, 40)


@pytest.mark.parametrize("how", ["a step", "a restart", "a step while the store is not written"])
def test_an_hour_that_is_passed_through_twice_keeps_what_was_logged_first(book, how):
    book.poll(120)
    if how != "a step while the store is not written":
        book.writer.flush()
    book.restart(-1 * HOURS) if how == "a restart" else book.clock.step(-1 * HOURS)
    book.log(45)
    assert "behind the record" in book.timekeeper.doubt
    book.log(25)
    assert book.values() == counts(1, 120) + counts(180, 190)
    assert book.values(DOUBTFUL) == counts(121, 179)
    assert book.timekeeper.doubt is None


def test_a_restart_while_the_clock_is_behind_does_not_make_it_right(book):
    book.log(120)
    book.clock.step(-1 * HOURS)
    book.log(10)
    book.restart()
    book.log(10)
    assert book.values() == counts(1, 120)


def test_readings_of_a_boot_in_1970_are_kept_but_do_not_count(book):
    book.log(10)
    book.restart(-book.clock.now() / 1000)
    book.log(45)
    assert "impossible year" in book.timekeeper.doubt
    book.clock.step((at("2026-01-15T13:00") - book.clock.now()) / 1000)
    book.log(30)
    assert book.values() == counts(1, 10) + counts(56, 85)
    assert book.values(DOUBTFUL) == counts(11, 55)
    assert book.timekeeper.doubt is None


@pytest.mark.parametrize("by_way_of_1970", [False, True])
def test_a_boot_years_ahead_is_doubted_for_a_day_however_often_it_restarts(book, by_way_of_1970):
    book.log(10)
    if by_way_of_1970:
        now = book.clock.now() / 1000
        book.restart(-now)
        book.log(1)
        book.restart(now)
    book.restart(10 * YEARS)
    book.log(60)
    book.restart()
    book.log(22 * 60)
    assert "days past the last poll" in book.timekeeper.doubt
    book.log(62)
    assert book.timekeeper.doubt is None


def test_a_box_that_was_off_for_a_few_weeks_is_believed(book):
    book.log(10)
    book.restart(21 * DAYS)
    book.log(1)
    assert book.timekeeper.doubt is None


@pytest.mark.parametrize("how", ["steps", "restarts"])
def test_a_clock_that_was_years_ahead_and_is_put_right_spoils_no_later_reading(book, how):
    move = book.restart if how == "restarts" else book.clock.step
    book.log(10)
    move(10 * YEARS)
    book.log(20)
    move(-10 * YEARS)
    book.log(5)
    book.restart()
    book.log(30)
    assert book.values() == counts(1, 10) + counts(31, 65)
    assert book.values(DOUBTFUL) == counts(11, 30)
    assert book.store.readings.latest(LAYOUT)["total"].value == [65]
    assert book.timekeeper.doubt is None
    [record] = book.store.journal.find("clock_step", "ahead")
    assert (record.start, record.end) == (at("2036-01-13T12:11"), at("2036-01-13T12:30") + 1)


def test_once_put_right_a_clock_can_still_be_found_behind(book):
    book.log(10)
    book.clock.step(10 * YEARS)
    book.log(20)
    book.clock.step(-10 * YEARS)
    book.log(60)
    book.clock.step(-0.5 * HOURS)
    book.log(10)
    assert book.values(DOUBTFUL) == counts(91, 100) + counts(11, 30)


@pytest.mark.parametrize("sealed", ["never", "while ahead", "once put right", "at the end"])
def test_the_true_time_counts_as_it_passes_through_a_stretch_that_was_logged_ahead(book, sealed):
    def seal(when):
        if when == sealed:
            book.store.seal(LATEST)

    book.log(10)
    book.clock.step(1 * HOURS)
    book.log(10)  # dated 13:11 to 13:20
    seal("while ahead")
    book.clock.step(-1 * HOURS)
    book.log(1)
    seal("once put right")
    assert book.store.readings.after(LAYOUT[0], book.clock.now() + 1, good=True) is None
    assert (
        at("2026-01-15T13:11")
        not in book.store.readings.outlines(LAYOUT[0], EARLIEST, LATEST).hours["first_time"]
    )
    book.log(69)
    seal("at the end")
    assert book.values() == counts(1, 10) + counts(21, 90)
    assert book.values(DOUBTFUL) == counts(11, 20)
    assert verify(book.store).faults == []


@pytest.mark.parametrize(("minutes_ahead", "misdated"), [(90, True), (601, False)])
def test_a_step_forward_that_is_soon_undone_was_the_wrong_one(book, minutes_ahead, misdated):
    book.log(10)
    book.clock.step(1 * HOURS)
    book.log(minutes_ahead)
    book.clock.step(-1 * HOURS)
    book.log(20)
    book.restart()
    book.log(10)
    last = 10 + minutes_ahead
    assert book.values(DOUBTFUL) == (counts(11, last) if misdated else counts(last + 1, last + 30))


def test_a_clock_that_was_ahead_from_the_first_day_is_believed_half_an_hour_after_it_is_put_right(book):
    book.restart(5 * YEARS)
    book.log(100)
    book.clock.step(-5 * YEARS)
    for _ in range(40):
        book.log(1)
    assert book.values(DOUBTFUL) == counts(101, 130) + counts(1, 100)
    assert book.values() == counts(131, 140)


def test_a_clock_that_falls_back_into_a_weekend_off_is_not_taken_for_a_correction(book):
    book.log(10)
    book.restart(2 * DAYS)
    book.log(3 * 24 * 60)
    book.clock.step(-3.5 * DAYS)
    for _ in range(4):
        book.log(15)
    assert len(book.values(DOUBTFUL)) == 60
