"""Split NEXUS text into blocks and commands, allowing for comments and quoted names."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dpplib.errors import InputError
from dpplib.text.reading import place

_QUOTED = r"(?<!\w)'(?:[^'\n]|'')*'"
_WORD = re.compile(rf"""\s*({_QUOTED}|"[^"]*"|[^\s=]+)""")


class Command(NamedTuple):
    word: str  # The command's keyword, in lower case.
    text: str  # What follows the keyword, up to the semicolon.
    line: int  # The line of the file on which `text` starts.


class Block(NamedTuple):
    name: str  # In lower case, or "" for commands that stand outside any block.
    commands: list[Command]

    def options(self) -> dict[str, str]:
        """Give the options of DIMENSIONS and FORMAT, in lower case."""
        text = " ".join(c.text for c in self.commands if c.word in ("dimensions", "format"))
        found = re.findall(r"""(\w+)(?:\s*=\s*("[^"]*"|mixed\s*\([^)]*\)|\S+))?""", text.lower())
        return {name: value.strip("\"'") for name, value in found}

    def first(self, word: str) -> Command | None:
        return next((command for command in self.commands if command.word == word), None)


def read_blocks(path: Path, text: str) -> list[Block]:
    blocks = [Block("", [])]
    for command in _commands(path, re.sub("(?i)#nexus", "", text, count=1)):
        if command.word == "begin":
            blocks.append(Block(command.text.strip().lower(), []))
        elif command.word in ("end", "endblock"):
            blocks.append(Block("", []))
        else:
            blocks[-1].commands.append(command)
    return blocks


def take_name(text: str) -> tuple[str, str]:
    """Split the text into its first word, without quotes, and the rest."""
    word = _WORD.match(text)
    if word is None:
        return "", text
    name = word[1][1:-1].replace("''", "'") if word[1][0] in "'\"" else word[1]
    return name, text[word.end() :]


def words_of(text: str) -> list[str]:
    return [take_name(word)[0] for word in _WORD.findall(text)]


def _without_comments(path: Path, text: str) -> str:
    """Remove the [comments], which may nest, but keep their line ends for the line numbers."""
    parts, depth, position = [], 0, 0
    outside, inside = re.compile(rf"{_QUOTED}|\["), re.compile(r"[\[\]]")
    while "[" in text and (token := (inside if depth else outside).search(text, position)):
        passed = text[position : token.end()]
        parts.append("\n" * passed.count("\n") if depth else passed.removesuffix("["))
        depth += {"[": 1, "]": -1}.get(token[0], 0)
        position = token.end()
    if depth:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{place(path, line)}: a comment is never closed. Add its ].")
    return "".join(parts) + text[position:]


def _commands(path: Path, text: str) -> Iterator[Command]:
    text = _without_comments(path, text)
    line, start = 1, 0
    for token in re.finditer(rf"{_QUOTED}|;" if "'" in text else ";", text):
        if token[0] == ";":
            if word := _WORD.match(text, start, token.start()):
                first_line = line + text.count("\n", start, word.end())
                keyword, star, name = word[1].partition("*")
                yield Command(
                    keyword.lower(), star + name + text[word.end() : token.start()], first_line
                )
            line, start = line + text.count("\n", start, token.end()), token.end()
    rest = text[start:]
    if rest.strip() and rest.strip().lower() not in ("end", "endblock"):
        line += rest[: len(rest) - len(rest.lstrip())].count("\n")
        if re.match(r"(?i)\s*(matrix|charset|exset|exclude|taxset|delete)\b", rest):
            raise InputError(
                f"{place(path, line)}: this command never ends. Add its semicolon, or check that "
                "the file is whole."
            )
