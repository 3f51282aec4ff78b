"""How the data files of a scenario were understood, for `check` to show, and what had to be guessed."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Account:
    """How one column or log was read."""

    text: str
    """Its file, columns, units, time zone, stamps and range of time."""
    doubts: tuple[str, ...] = ()
    """Each guess that decides the result, with the key that settles it."""


@dataclass
class Understanding:
    """The accounts of all files that were read."""

    _figures: dict[str, dict[str, None]] = field(default_factory=dict)
    _doubts: dict[str, None] = field(default_factory=dict)

    def add(self, account: Account, figures: str = "") -> None:
        """`figures` are those of the values that the run got, which depend on their scale."""
        self._figures.setdefault(account.text, {})[figures] = None
        self.doubt(account.doubts)

    def doubt(self, doubts: Iterable[str]) -> None:
        """Note guesses, and what was left out."""
        self._doubts |= dict.fromkeys(doubts)

    @property
    def lines(self) -> tuple[str, ...]:
        """One for each account. The houses of a street often share a column, each at a scale of its own."""
        return tuple(
            "; ".join(filter(None, (text, first, f"read {len(others)} more times" if others else "")))
            for text, (first, *others) in self._figures.items()
        )

    @property
    def doubts(self) -> tuple[str, ...]:
        """Each once, in the order in which they came up."""
        return tuple(self._doubts)
