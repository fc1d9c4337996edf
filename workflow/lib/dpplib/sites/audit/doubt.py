"""What a check of the data finds."""

from typing import NamedTuple


class Doubt(NamedTuple):
    subject: str  # The file, pair or sample concerned. Similar doubts are listed by subject alone.
    text: str  # What was seen, its likely cause, and the remedy.
    refuses: bool = False  # True if such data could give no right answer, so the run stops.

    @property
    def remedy(self) -> str:
        """The last sentence of the text. Warnings with the same remedy are reported together."""
        return self.text.rpartition(". ")[2]
