"""Reads commands from the docs, so that the tests run what a reader would type."""

import re
from collections.abc import Callable

from web import ROOT

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def headings(page: str) -> list[str]:
    text = BLOCK.sub("", (ROOT / "docs" / page).read_text())
    return re.findall(r"^##+ (.*)$", text, re.MULTILINE)


class Section:
    """The text under one heading. A `text` block shows what the `sh` block before it prints."""

    def __init__(self, page: str, heading: str) -> None:
        text = (ROOT / "docs" / page).read_text()
        found = re.search(rf"^##+ {re.escape(heading)}\n(.*?)(?=^##+ |\Z)", text, re.M | re.S)
        assert found, f"docs/{page} has no heading “{heading}”"
        self.heading, self.text = heading, found[1]
        self.blocks: list[tuple[str, str]] = BLOCK.findall(self.text)

    def block(self, language: str) -> str:
        (body,) = (body for kind, body in self.blocks if kind == language)
        return body

    def follow(self, type_in: Callable[[str], str]) -> str:
        """Runs the commands, checks what they print, and returns what the last block printed."""
        assert any(kind == "sh" for kind, _ in self.blocks), f"no commands in “{self.heading}”"
        printed = ""
        for kind, body in self.blocks:
            if kind == "sh":
                printed = type_in(body)
            elif kind == "text":
                assert_shows(printed, body)
        return printed

    def says(self, words: str) -> str:
        """Returns a label or a value, once it is sure that the reader is told the same one."""
        prose = " ".join(self.text.split())
        assert any(f"{left}{words}{right}" in prose for left, right in MARKS), (
            f"“{self.heading}” does not name “{words}”"
        )
        return words


MARKS = [("**", "**"), ("`", "`"), ('"', '"')]


def assert_shows(printed: str, expected: str) -> None:
    """Each expected line must be there. In it, … stands for anything."""
    for line in expected.splitlines():
        pattern = ".*".join(re.escape(part) for part in line.strip().split("…"))
        assert re.search(pattern, printed), f"“{line}” is not in:\n{printed}"
