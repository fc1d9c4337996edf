"""The named sets of sites and of taxa in a NEXUS file, and the sites and taxa that it excludes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import check_locus_count
from dpplib.formats.nexus_syntax import Command, take_name, words_of
from dpplib.text.reading import Reading, place, plain_name, quote

_RANGE = re.compile(r"(\d{1,12})(?:-(\d{1,12}|\.))?(?:[\\/]([1-9]\d{0,8}))?")
_DEFINITION = re.compile(r"\s*(\*)?\s*('(?:[^']|'')*'|[^\s=(]+)\s*((?:\([^)]*\)\s*)*)=?(.*)", re.S)
_COMPUTED_BY_PAUP = ("constant", "gapped", "missambig", "uninf", "remainder")


@dataclass
class Sets:
    """The sets of one matrix. Members are indices from 0, and names are spelled as in the file."""

    excluded: np.ndarray  # bool (sites,): whether the file excludes each site.
    deleted: np.ndarray  # bool (taxa,): whether the file deletes each taxon.
    charsets: dict[str, np.ndarray] = field(default_factory=dict)
    taxsets: dict[str, np.ndarray] = field(default_factory=dict)


class SetReader:
    def __init__(self, reading: Reading, path: Path, taxa: Sequence[str], width: int) -> None:
        self._reading, self._path, self._width, self._n_taxa = reading, path, width, len(taxa)
        self._sets = Sets(np.zeros(width, bool), np.zeros(len(taxa), bool))
        self._named_sites: dict[str, np.ndarray] = {}
        self._named_taxa = {plain_name(name): np.array([i]) for i, name in enumerate(taxa)}
        self._exsets: dict[str, np.ndarray] = {}
        # The place in the file of each EXSET that no * or ASSUME has put into effect.
        self._idle_exsets: dict[str, str] = {}
        self._sites_listed = 0

    def read(self, commands: Iterable[Command]) -> Sets:
        for command in commands:
            where = place(self._path, command.line)
            if command.word in ("charset", "exset", "taxset"):
                self._define(command)
            elif command.word in ("exclude", "eliminate", "include"):
                self._switch(self._sets.excluded, where, command, command.word != "include")
            elif command.word in ("delete", "restore", "undelete"):
                self._switch(self._sets.deleted, where, command, command.word == "delete")
            elif command.word == "assume":
                self._assume(command.text)
        for name, where in self._idle_exsets.items():
            text = (
                f"the EXSET {quote(name)} has no *, so its sites are kept. Add one to exclude them."
            )
            self._reading.warn("idle EXSETs", f"{where}: {text}")
        return self._sets

    def _define(self, command: Command) -> None:
        if not (parts := _DEFINITION.match(command.text)):
            return
        is_default, name, qualifiers, text = parts.groups()
        name, _ = take_name(name)
        where, is_taxa = place(self._path, command.line, name), command.word == "taxset"
        if "vector" in qualifiers.lower():
            members = np.flatnonzero([digit == "1" for digit in "".join(text.split())])
            text = " ".join(map(str, members + 1))
        members = self._members(where, text, is_taxa)
        if is_taxa:
            self._sets.taxsets[name] = self._named_taxa[plain_name(name)] = members
        elif command.word == "charset":
            self._sets.charsets[name] = self._named_sites[plain_name(name)] = members
            check_locus_count(self._path, len(self._sets.charsets))
        elif is_default:
            self._sets.excluded[members] = True
        elif len(members):
            self._exsets[plain_name(name)], self._idle_exsets[name] = members, where

    def _assume(self, text: str) -> None:
        """Exclude the sites of the EXSET that an ASSUME command names."""
        if found := re.search(r"(?i)exset\s*=\s*(.*)", text):
            name = plain_name(take_name(found[1])[0])
            self._sets.excluded[self._exsets.get(name, [])] = True
            self._idle_exsets = {
                k: v for k, v in self._idle_exsets.items() if plain_name(k) != name
            }

    def _switch(self, mask: np.ndarray, where: str, command: Command, value: bool) -> None:
        """Set the listed members of `mask` to `value`. With /ONLY, the rest get the opposite."""
        text, *options = re.split(r"/\s*(?=[A-Za-z])", command.text, maxsplit=1)
        if "only" in "".join(options).lower():
            mask[:] = not value
        mask[self._members(where, text, mask is self._sets.deleted)] = value

    def _members(self, where: str, text: str, is_taxa: bool) -> np.ndarray:
        size = self._n_taxa if is_taxa else self._width
        named = self._named_taxa if is_taxa else self._named_sites
        text = re.sub(r"\s*([-\\])\s*(?=[\d.])", r"\1", text).replace(",", " ")
        parts = [self._part(where, word, size, named) for word in words_of(text)]
        members = parts[0] if len(parts) == 1 else np.unique(np.concatenate([[], *parts]))
        return members.astype(int)

    def _part(
        self, where: str, word: str, size: int, named: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """Return the indices that one word of a list stands for: a name, a range or a keyword."""
        if (members := named.get(plain_name(word))) is None:
            members = self._unnamed_part(where, word, size)
        self._sites_listed += len(members)
        # A short file could otherwise fill the memory, by listing long ranges many times.
        if self._sites_listed > 50 * self._width + 1_000_000:
            raise InputError(f"{where}: the sets list each site very many times. Remove some.")
        return members

    def _unnamed_part(self, where: str, word: str, size: int) -> np.ndarray:
        if word.lower() == "all":
            return np.arange(size)
        if word.lower() in _COMPUTED_BY_PAUP:
            text = f"{quote(word)} picks sites by their data, which would bias them; it is ignored."
            self._reading.warn("computed sets", f"{where}: {text}")
            return np.zeros(0, int)
        span = _RANGE.fullmatch(word)
        first = int(span[1]) if span else 0
        last = 0 if not span else size if span[2] == "." else int(span[2] or first)
        if not span or not 1 <= first <= last <= size:
            raise InputError(
                f"{where}: found {quote(word)}. Write ranges within 1-{size}, or names that the "
                "file has defined."
            )
        return np.arange(first - 1, last, int(span[3] or 1))
