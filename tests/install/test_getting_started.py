"""Follows docs/getting-started.md, from a bare server to a member at a protected site."""

import re
from collections.abc import Iterator
from pathlib import Path

import pytest
from browser import Browser
from internet import Internet
from machine import Machine
from manual import Section, headings

PAGE = "getting-started.md"
ADMIN, MEMBER = "ada@club.example", "noor@uni.example"
MAIL_USER, MAIL_PASSWORD = "club@mail.example", "app #pass/word"
CHECKLIST = "https://auth.club.example/admin/checklist"
WIKI = "https://wiki.club.example"


@pytest.fixture
def internet(machine: Machine, tmp_path: Path) -> Iterator[Internet]:
    internet = Internet(machine, tmp_path)
    try:
        internet.start_mail_server(MAIL_USER, MAIL_PASSWORD)
        yield internet
    finally:
        internet.stop()


def link_in(text: str) -> str:
    found = re.search(r"https://auth\.club\.example/\S+", text)
    assert found, text
    return found[0]


def test_the_guide_leads_to_a_member_at_a_protected_site(
    machine: Machine, internet: Internet, package: Path
) -> None:
    steps = (Section(PAGE, heading) for heading in headings(PAGE) if heading[0].isdigit())
    machine.upload(package)
    admin = Browser(machine)

    # Install, write the settings, check DNS, start Lanyard, start Caddy.
    for _ in range(5):
        next(steps).follow(machine.type)
    become_the_first_admin(next(steps), machine, admin)
    set_up_mail(next(steps), admin, internet)
    choose_who_may_join(next(steps), admin)
    snippet = register_the_site(next(steps), admin)
    next(steps).follow(lambda commands: machine.type(commands, stdin=snippet + "\n"))
    invite_a_member(next(steps), admin)
    sign_in_as_the_member(next(steps), admin, internet)
    next(steps).follow(machine.type)
    assert next(steps, None) is None, "the guide has a step that this test does not follow"

    assert machine.as_root("find /var/lib/lanyard ! -user lanyard") == ""
    assert machine.service("NRestarts") == "0"


def become_the_first_admin(step: Section, machine: Machine, admin: Browser) -> None:
    admin.open(link_in(step.follow(machine.type)))
    admin.assert_shows("Chess Club")
    admin.fill(step.says("First name"), "Ada")
    admin.fill(step.says("Email address"), ADMIN)
    admin.fill(step.says("Password"), "otter lantern gravel sonnet")
    admin.press(step.says("Create account"))
    assert admin.url.startswith(step.says(CHECKLIST))


def set_up_mail(step: Section, admin: Browser, internet: Internet) -> None:
    admin.follow(step.says("Set up mail"))
    admin.follow(step.says("Another server"))
    admin.fill(step.says("Server"), "smtp.mail.example")
    admin.fill(step.says("User name"), MAIL_USER)
    admin.fill(step.says("Password"), MAIL_PASSWORD)
    admin.press(step.says("Test and save"))
    internet.mail_to(ADMIN, "test")


def choose_who_may_join(step: Section, admin: Browser) -> None:
    admin.open(CHECKLIST)
    admin.follow(step.says("Choose who may join"))
    admin.choose(step.says("Only by invitation"))
    admin.press(step.says("Save"))
    admin.open(CHECKLIST)
    admin.assert_shows(step.says("Only people with an invitation or a join link can join."))


def register_the_site(step: Section, admin: Browser) -> str:
    admin.follow(step.says("Register a site"))
    admin.fill(step.says("Subdomain"), step.says("wiki"))
    admin.press(step.says("Register site"))
    admin.assert_shows(step.says("wiki.club.example is ready"))
    admin.follow(step.says("Middleware and proxies"))
    return admin.code(step.says("Caddy"))


def invite_a_member(step: Section, admin: Browser) -> None:
    admin.open(step.says("https://auth.club.example/admin/users"))
    admin.follow(step.says("Invite"))
    admin.fill(step.says("Email address"), MEMBER)
    admin.fill(step.says("First name"), "Noor")
    admin.press(step.says("Send invitation"))


def sign_in_as_the_member(step: Section, admin: Browser, internet: Internet) -> None:
    member = Browser(admin.machine)
    member.open(link_in(internet.mail_to(MEMBER, "invit")["plain"]))
    member.press(step.says("Accept and sign in"))
    member.open(step.says(WIKI))
    assert member.page.text == "Hello, Noor"

    next_time = Browser(admin.machine)
    next_time.open(f"{WIKI}/minutes")
    next_time.fill(step.says("Email address"), MEMBER)
    next_time.press(step.says("Email me a code"))
    (code,) = re.findall(r"^\d{8}\b", internet.mail_to(MEMBER, "code")["plain"], re.MULTILINE)
    next_time.fill(step.says("Code"), code)
    next_time.press(step.says("Continue"))
    assert (next_time.url, next_time.page.text) == (f"{WIKI}/minutes", "Hello, Noor")

    admin.follow(step.says("Sites"))
    admin.follow("wiki.club.example")
    admin.assert_shows(step.says("This site last signed someone in"))
