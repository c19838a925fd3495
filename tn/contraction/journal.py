"""Finished pieces of work, kept so that a repeated command need not do them again."""

from collections.abc import Callable
from dataclasses import dataclass, field

from spinmodel.store import Tree


@dataclass(frozen=True)
class Journal:
    """A branch of the tree in `tn.h5`. Every piece is a function of its path alone, so a run
    that resumes from it ends with the numbers of one that never stopped."""

    pages: Tree = field(default_factory=dict)
    save: Callable[[], None] = lambda: None

    def section(self, name: str) -> "Journal":
        return Journal(self.pages.setdefault(name, {}), self.save)

    def write(self, **pages: object) -> None:
        self.pages.update(pages)
        self.save()
