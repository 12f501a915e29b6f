"""The chunks of one track, in pages that successive versions share.

A change copies one page and the list of pages, and comparing two versions skips the pages that they
share. So neither an edit nor a step of undo grows noticeably with the length of the take.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from poseapp.project.shelf import Chunk, Shelf, Shelved

Slot: TypeAlias = Chunk | Shelved
PAGE = 16  # Chunks.


@dataclass(eq=False)
class Page:
    """slots: the chunks, by their numbers in the track; never changed, and never empty.

    token: stands for the page without keeping it alive.
    memos: by kind, the last thing that was derived from it, after the key that it was derived for.
    """

    slots: Mapping[int, Slot]
    token: object = field(default_factory=object)
    memos: dict[object, tuple[object, Any]] = field(default_factory=dict)

    def find(self, number: int) -> Chunk | None:
        slot = self.slots.get(number)
        return slot.shelf.get(slot.place) if isinstance(slot, Shelved) else slot

    def shelved(self, shelf: Shelf) -> "Page":
        """The same content, and so the same token and memos."""
        held = {n: slot for n, slot in self.slots.items() if not isinstance(slot, Shelved)}
        put = dict(zip(held, shelf.put(list(held.values())), strict=True))
        return Page({**self.slots, **put}, self.token, self.memos)


class Chunks(Mapping[int, Chunk]):
    """Immutable."""

    def __init__(self, pages: Mapping[int, Page]) -> None:
        self.pages = pages

    @staticmethod
    def of(chunks: Mapping[int, Chunk]) -> "Chunks":
        return chunks if isinstance(chunks, Chunks) else NO_CHUNKS.changed(chunks)

    def __getitem__(self, number: int) -> Chunk:
        if (chunk := self.find(number)) is None:
            raise KeyError(number)
        return chunk

    def __iter__(self) -> Iterator[int]:
        return (number for page in self.pages.values() for number in page.slots)

    def __len__(self) -> int:
        return sum(len(page.slots) for page in self.pages.values())

    def __bool__(self) -> bool:
        return bool(self.pages)

    def find(self, number: int) -> Chunk | None:
        page = self.pages.get(number // PAGE)
        return None if page is None else page.find(number)

    def changed(self, changes: Mapping[int, Chunk | None]) -> "Chunks":
        """With those chunks replaced, or for None taken out."""
        touched: dict[int, dict[int, Chunk | None]] = {}
        for number, chunk in changes.items():
            touched.setdefault(number // PAGE, {})[number] = chunk
        pages = dict(self.pages)
        for index, new in touched.items():
            old = pages.pop(index).slots if index in pages else {}
            merged: dict[int, Slot | None] = {**old, **new}
            if kept := {number: slot for number, slot in merged.items() if slot is not None}:
                pages[index] = Page(kept)
        return Chunks(pages)

    def shelved(self, shelf: Shelf) -> "Chunks":
        return Chunks({index: page.shelved(shelf) for index, page in self.pages.items()})

    def changes_since(self, old: "Chunks") -> Iterator[int]:
        """The numbers of the chunks that differ, in order."""
        if self is old:
            return
        for index in sorted(self.pages.keys() | old.pages.keys()):
            if (page := self.pages.get(index)) is not (was := old.pages.get(index)):
                now, before = (each.slots if each else {} for each in (page, was))
                for number in sorted(now.keys() | before.keys()):
                    if now.get(number) is not before.get(number):
                        yield number


NO_CHUNKS = Chunks({})
