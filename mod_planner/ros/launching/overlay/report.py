"""What the overlay has to tell the user."""

from dataclasses import dataclass, field


@dataclass
class Report:
    """Lines for the launch log: what was taken or changed, and what could not be told or made safe."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
