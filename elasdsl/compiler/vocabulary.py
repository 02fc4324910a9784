"""The engine holds only numbers, so each word has one."""

from attrs import define

from elasdsl.language import types as t


@define
class Vocabulary:
    """A program numbers the words that it names. A cohort copies that, and adds the words of its data."""

    words: dict[t.Type, list[str]]

    def code(self, type_: t.Type, word: str) -> int:
        """A word that is new gets the next number."""
        members = self.words.setdefault(type_, [])
        if word not in members:
            members.append(word)
        return members.index(word)

    def copy(self) -> "Vocabulary":
        return Vocabulary({type_: [*members] for type_, members in self.words.items()})
