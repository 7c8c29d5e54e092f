"""What a check has found."""

from collections.abc import Iterator
from typing import NamedTuple

OK, WARNING, ERROR = "ok", "warning", "error"


class Finding(NamedTuple):
    """One fact about the system, and for a fault how to mend it."""

    level: str
    subject: str
    fact: str
    remedy: str = ""

    def __str__(self) -> str:
        line = f"{self.level:<8}{self.subject}: {self.fact}"
        return f"{line}\n{'':8}-> {self.remedy}" if self.remedy else line


Findings = Iterator[Finding]


def or_else(faults: list[Finding], subject: str, all_is_well: str) -> list[Finding]:
    """The faults, or with none a finding that all is well."""
    return faults or [Finding(OK, subject, all_is_well)]
