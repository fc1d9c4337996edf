"""What a check of the data finds."""

from typing import NamedTuple


class Doubt(NamedTuple):
    subject: str  # what it is about, in a few words; like doubts are listed by these alone
    text: str  # what was seen, its likely cause, and what mends it
    refuses: bool = False  # whether no right answer could come of such data

    @property
    def remedy(self) -> str:
        """The last sentence. Doubts with one remedy are of one kind."""
        return self.text.rpartition(". ")[2]
