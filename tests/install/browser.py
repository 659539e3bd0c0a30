"""A browser without JavaScript: curl inside the machine, and the forms of the page it is on."""

import shlex
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urlencode, urljoin, urlsplit

from machine import Machine

HAVE_NO_END = {"br", "hr", "img", "input", "link", "meta", "source", "wbr"}


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    parent: "Element | None" = field(repr=False)
    content: "list[Element | str]" = field(default_factory=list, repr=False)

    def find(self, *tags: str) -> Iterator["Element"]:
        for child in self.content:
            if isinstance(child, Element):
                if child.tag in tags:
                    yield child
                yield from child.find(*tags)

    @property
    def raw_text(self) -> str:
        return "".join(part if isinstance(part, str) else part.raw_text for part in self.content)

    @property
    def text(self) -> str:
        return " ".join(self.raw_text.split())

    def form(self) -> "Element":
        assert self.parent, "the button is in no form"
        return self.parent if self.parent.tag == "form" else self.parent.form()

    def sent_value(self) -> str | None:
        """What a browser sends for this field, if anything."""
        if "disabled" in self.attributes or "name" not in self.attributes:
            return None
        if self.tag == "textarea":
            return self.attributes.get("value", self.raw_text)
        if self.tag == "select":
            options = list(self.find("option"))
            chosen = next((one for one in options if "selected" in one.attributes), options[0])
            return chosen.attributes.get("value", chosen.text)
        if self.attributes.get("type") in ("checkbox", "radio"):
            return self.attributes.get("value", "on") if "checked" in self.attributes else None
        return self.attributes.get("value", "")


class Parser(HTMLParser):
    def __init__(self, html: str) -> None:
        super().__init__()
        self.page = self.open = Element("", {}, None)
        self.feed(html)
        self.close()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        element = Element(tag, {name: value or "" for name, value in attrs}, self.open)
        self.open.content.append(element)
        if tag not in HAVE_NO_END:
            self.open = element

    def handle_endtag(self, tag: str) -> None:
        if tag == self.open.tag and self.open.parent:
            self.open = self.open.parent

    def handle_data(self, data: str) -> None:
        self.open.content.append(data)


class Browser:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.cookies = f"/tmp/cookies-{uuid.uuid4().hex}"

    def open(self, url: str, *options: str) -> None:
        """Follows redirects, and checks certificates and the scope of cookies as curl does."""
        command = ["curl", "--silent", "--show-error", "--location", *options]
        command += ["--cookie", self.cookies, "--cookie-jar", self.cookies]
        command += ["--header", "Accept: text/html"]
        command += ["--write-out", r"\n\n%{http_code} %{url_effective}", url]
        html, _, last_line = self.machine.type(shlex.join(command)).rpartition("\n")
        status, self.url = last_line.split(" ")
        self.page = Parser(html).page
        assert status == "200", f"{self.url} answered {status}: {self.page.text}"

    def named(self, name: str, *tags: str) -> Element:
        """The first element with this text, or else the first whose text starts with it."""
        found = [one for one in self.page.find(*tags) if one.text.startswith(name)]
        assert found, f"there is no {tags[0]} “{name}” at {self.url}: {self.page.text}"
        return min(found, key=lambda one: one.text != name)

    def control(self, label: str) -> Element:
        found = self.named(label, "label")
        if "for" not in found.attributes:
            return next(found.find("input"))
        controls = self.page.find("input", "select", "textarea")
        return next(one for one in controls if one.attributes.get("id") == found.attributes["for"])

    def follow(self, link: str) -> None:
        self.open(urljoin(self.url, self.named(link, "a").attributes["href"]))

    def fill(self, label: str, value: str) -> None:
        self.control(label).attributes["value"] = value

    def choose(self, label: str) -> None:
        """Picks a radio button."""
        chosen = self.control(label)
        for one in chosen.form().find("input"):
            if one.attributes.get("name") == chosen.attributes["name"]:
                one.attributes.pop("checked", None)
        chosen.attributes["checked"] = ""

    def press(self, name: str) -> None:
        button = self.named(name, "button")
        form = button.form()
        assert form.attributes.get("method") == "post"
        fields = [
            (one.attributes["name"], value)
            for one in [*form.find("input", "select", "textarea"), button]
            if (value := one.sent_value()) is not None
        ]
        action = button.attributes.get("formaction") or form.attributes.get("action", "")
        origin = "{0.scheme}://{0.netloc}".format(urlsplit(self.url))
        options = ["--header", f"Origin: {origin}", "--data-raw", urlencode(fields)]
        self.open(urljoin(self.url, action), *options)

    def code(self, label: str) -> str:
        """The text of a box that is there to be copied."""
        boxes = self.page.find("pre")
        (box,) = (one for one in boxes if one.attributes.get("aria-label") == label)
        return box.raw_text

    def assert_shows(self, text: str) -> None:
        assert text in self.page.text, f"“{text}” is not at {self.url}: {self.page.text}"
