"""Who may do what, against the daemon's own server."""

import socket
from contextlib import ExitStack

import pytest

from pressledger.service.alarms import desk
from pressledger.service.alarms.states import AlarmChange
from pressledger.service.times import stamp
from pressledger.service.web import server
from pressledger.service.web.forms import FORMS
from support import cli
from support.page import LINE, PASSWORD, add_users, serving, words
from support.works import Works

CHANGES = [*FORMS, "/alarms/acknowledge", "/alarms/shelve", "/alarms/unshelve"]
ALARM = "bypass/coater"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    works = Works(tmp_path_factory.mktemp("guards"), LINE)
    add_users(works)
    with serving(works, 'hosts = ["Edge1.plant.example"]') as site:
        raised = AlarmChange(
            alarm=ALARM,
            kind="bypass",
            subject="coater",
            change="raised",
            priority="high",
            time=stamp(works.clock.now(), site.live.plant.zone),
            message="The bypass is open.",
            action="Shut it.",
        )
        desk.record("works", site.live.store, [raised])
        yield site


@pytest.fixture
def unchanged(site):
    head = site.live.store.head()
    yield
    assert site.live.store.head() == head


@pytest.mark.parametrize("path", CHANGES)
def test_no_change_is_made_without_a_login(site, unchanged, path):
    refused = site.visitor().send_form(path, key=ALARM)
    assert refused.status_code == 403
    assert "you are not logged in" in words(refused)


def test_an_operator_may_not_send_an_engineers_form(site, unchanged):
    operator = site.visitor("Nights")
    for name in ("calibration", "file", "downtime", "audit", "sent", "void"):
        refused = operator.send_form(f"/enter/{name}")
        assert (refused.status_code, "Only an engineer" in words(refused)) == (403, True), name


def test_with_no_users_it_is_read_only(works):
    with serving(works) as site:
        anyone = site.visitor()
        assert "Read-only" in words(anyone.get("/"))
        assert anyone.log_in("Nights").status_code == 403
        for path in CHANGES:
            assert "read-only, since it has no users" in words(anyone.send_form(path))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_form_from_another_site_is_refused_even_with_the_token(site, unchanged, headers):
    operator = site.visitor("Nights")
    assert (
        operator.post(
            "/alarms/acknowledge", data={"token": operator.token, "key": ALARM}, headers=headers
        ).status_code
        == 403
    )
    assert site.visitor().log_in("Nights", headers=headers).status_code == 403


def test_a_form_needs_its_own_logins_token(site, unchanged):
    operator = site.visitor("Nights")
    for token in ("", "é", site.visitor("Nights").token):
        assert operator.send_form("/alarms/acknowledge", key=ALARM, token=token).status_code == 403
        assert operator.send_form("/logout", token=token).status_code == 403
    assert operator.token not in operator.get("/live/overview").text  # that is shared among visitors


def test_another_site_may_link_to_the_page_but_not_load_it(site):
    def status(destination):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": destination}
        return site.visitor().get("/", headers=headers).status_code

    assert [status(each) for each in ("document", "image", "iframe", "empty")] == [200, 403, 403, 403]


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8080", 200),
        ("[::1]:8080", 200),
        ("edge1.PLANT.example", 200),
        (socket.gethostname(), 200),
        ("elsewhere.example", 421),
        ("localhost.elsewhere.example", 421),
        ("elsewhere.example@localhost", 421),
        ("localhost/path", 421),
        ("192.0.2.1", 421),
        ("[", 421),
        ("", 421),
    ],
)
def test_only_its_own_names_are_answered(site, host, status):
    for path in ("/", "/healthz", "/static/page.css"):
        assert site.visitor().get(path, headers={"Host": host}).status_code == status


def test_every_response_forbids_foreign_and_inline_content(site):
    for path in ("/", "/nothing", "/static/live.js", "/api/v1/overview"):
        headers = site.visitor().get(path).headers
        policy = headers["content-security-policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        assert headers["x-content-type-options"] == "nosniff"


def test_the_api_only_reads(site, unchanged):
    engineer = site.visitor("Office")
    for method in ("POST", "PUT", "DELETE"):
        refused = engineer.request(method, "/api/v1/alarms")
        assert (refused.status_code, list(refused.json())) == (405, ["error"])


def test_what_is_too_large_is_refused_before_it_is_read(site, unchanged):
    engineer = site.visitor("Office")
    [cookie] = (f"Cookie: {name}={value}" for name, value in engineer.cookies.items())

    def answer(path, header):
        with socket.create_connection(("127.0.0.1", site.port)) as line:
            line.sendall(f"POST {path} HTTP/1.1\r\nHost: localhost\r\n{cookie}\r\n{header}\r\n\r\n".encode())
            return line.recv(12)

    assert answer("/enter/file", f"Content-Length: {33 << 20}") == b"HTTP/1.1 413"
    assert answer("/enter/file", "Transfer-Encoding: chunked") == b"HTTP/1.1 411"
    assert answer("/login", "Content-Length: 70000") == b"HTTP/1.1 413"
    assert "over the limit of 64 KiB" in words(engineer.send_form("/enter/usage", why="x" * 70_000))


def test_a_garbled_form_is_refused(site, unchanged):
    engineer = site.visitor("Office")
    for kind in ("multipart/form-data", "multipart/form-data; boundary=b"):
        assert (
            engineer.post("/enter/file", content=b"nonsense", headers={"Content-Type": kind}).status_code
            == 400
        )


@pytest.mark.parametrize(
    ("wanted", "led"),
    [
        ("/due?a=b", "/due?a=b"),
        ("//elsewhere.example", "/"),
        ("/\\elsewhere.example", "/"),
        ("/\t/a", "/"),
        ("http://a", "/"),
    ],
)
def test_a_login_leads_only_to_the_pages_own_addresses(site, wanted, led):
    assert site.visitor().log_in("Nights", params={"next": wanted}).headers["location"] == led


def test_connections_that_say_nothing_cannot_shut_others_out(works, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 5)
    with serving(works) as site, ExitStack() as stack:
        lines = [stack.enter_context(socket.create_connection(("127.0.0.1", site.port))) for _ in range(12)]
        assert site.visitor().get("/healthz").status_code == 200

        def is_open(line):
            try:
                return line.recv(1, socket.MSG_DONTWAIT) != b""
            except OSError as error:
                return isinstance(error, BlockingIOError)

        assert sum(map(is_open, lines)) <= 5


def test_wrong_passwords_are_limited_for_a_time(works, caplog):
    add_users(works)
    with serving(works) as site:
        visitor = site.visitor()
        tries = [
            visitor.log_in(name, "a wrong password") for name in ["Nights"] * 9 + ["secret-in-the-wrong-box"]
        ]
        assert {(each.status_code, "name or password is wrong" in words(each)) for each in tries} == {
            (403, True)
        }
        refused = visitor.log_in("Nights")
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "300")
        site.advance(300)
        assert visitor.log_in(" nights ").status_code == 303
    assert "a login as Nights from 127.0.0.1 failed" in caplog.text
    assert "secret" not in caplog.text and "a wrong password" not in caplog.text


def test_how_a_login_ends(works):
    add_users(works)
    with serving(works) as site:
        ends = (
            lambda operator: site.advance(12 * 3600),
            lambda operator: site.visitor(cookies=dict(operator.cookies)).send_form("/logout"),
            lambda operator: cli.run(works.config, "users", "role", "Nights", "engineer"),
            lambda operator: cli.run(works.config, "users", "password", "Nights", input=PASSWORD),
            lambda operator: cli.run(works.config, "users", "remove", "Nights"),
        )
        for end in ends:
            operator = site.visitor("Nights")
            assert operator.token
            end(operator)
            assert not operator.token


def test_a_password_that_was_right_is_not_remembered_past_its_change(works):
    add_users(works)
    with serving(works) as site:
        visitor = site.visitor("Nights")
        assert visitor.log_in("Office", "other plain words").status_code == 403
        cli.run(works.config, "users", "password", "Nights", input="other plain words")
        assert visitor.log_in("Nights").status_code == 403
        assert visitor.log_in("Nights", "other plain words").status_code == 303


def test_a_damaged_file_of_users_lets_nobody_in(works, caplog):
    add_users(works)
    with serving(works, "login_to_view = true") as site:
        engineer, file = site.visitor("Office"), works.folder / "data/users.json"
        file.write_text(file.read_text().replace("operator", "owner"))
        assert engineer.get("/").status_code == 303
        assert engineer.log_in("Office").status_code == 403
    assert "users.json is damaged" in caplog.text and "argon2" not in caplog.text


def test_looking_can_need_a_login(works):
    add_users(works)
    with serving(works, "login_to_view = true") as site:
        anyone = site.visitor()
        for path in ("/", "/points", "/trends", "/reports/file", "/alarms/shelve", *FORMS):
            assert anyone.get(path).headers["location"] == f"/login?next={path}"
        assert "chamber" not in anyone.get("/login").text + anyone.get("/nothing").text
        assert anyone.get("/live/points").status_code == 403
        assert anyone.get("/healthz").json() == {"status": "ok"}
        for path in ("/metrics", "/api/v1/overview"):
            assert anyone.get(path).status_code == 401
            assert anyone.get(path, headers={"Authorization": "Basic !"}).status_code == 401
            assert anyone.get(path, auth=("Nights", "a wrong password")).status_code == 401
            assert anyone.get(path, auth=("Nights", PASSWORD)).status_code == 200
        assert anyone.post("/alarms/acknowledge", auth=("Nights", PASSWORD)).status_code == 403
        assert "chamber" in site.visitor("Nights").get("/points").text
