"""Convert a BPP control file to a study's keys and rows. Two sister species make a pair."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from dpplib.errors import InputError
from dpplib.text.numbers import parse_number
from dpplib.text.reading import Reading, find_file, numbered_lines, place, quote

_KEY = re.compile(r"([a-z][\w&]*)\s*=(.*)", re.IGNORECASE)
_SISTERS = re.compile(r"\(\s*([^\s(),:#;]+)[^(),]*,\s*([^\s(),:#;]+)[^(),]*\)")
# These keys change BPP's data or model but are not converted, so the user is warned of them. Other
# keys that are not converted, such as those that tune BPP's MCMC, are ignored without a warning.
_NOT_CARRIED = ("heredity", "locusrate", "clock", "migration", "wprior", "phiprior")


class _Value(NamedTuple):
    where: str
    lines: list[str]


class Converted(NamedTuple):
    rows: list[dict[str, Any]]  # Each row's `file` is a Path.
    population_map: Path
    keys: dict[str, Any]


def is_bpp_control(text: str) -> bool:
    return bool(re.search(r"(?mi)^\s*species&tree\s*=", text))


def read_bpp_control(reading: Reading, path: Path, text: str) -> Converted:
    values = _values(path, text)
    for key in ("seqfile", "imapfile", "thetaprior", "tauprior"):
        if key not in values:
            raise InputError(f"{path}: found no {key}. Add it, as BPP needs it too.")
    sequences, population_map = (_file(path, values[key]) for key in ("seqfile", "imapfile"))
    rows = [
        {"pair": f"{one}-{other}", "file": sequences, "population_1": one, "population_2": other}
        for one, other in _sisters(values["species&tree"])
    ]
    phase = values.get("phase") or values.get("diploid")  # `diploid` is the key's older name.
    is_unphased = bool(phase and _is_unphased(phase))
    reading.notes.append(f"All the loci of {sequences.name} are used, whatever `nloci` says.")
    is_cleaned = "cleandata" in values and values["cleandata"].lines[0] == "1"
    keys = {
        "genotypes": "diploid" if is_unphased else "haploid",
        "missing": "drop_columns" if is_cleaned else "by_site",
        "time_unit": "substitutions",
        "priors": {
            "time": _prior(reading, "tauprior", values["tauprior"]),
            "theta": _prior(reading, "thetaprior", values["thetaprior"]),
            "locus_rates": False,
        },
    }
    if lost := [key for key in _NOT_CARRIED if key in values and values[key].lines[0][:1] != "0"]:
        reading.warnings.append(
            f"{path.name}: these keys are not carried over: {', '.join(lost)}. All loci get one "
            "ploidy and rate, and gene flow is averaged over."
        )
    if len(re.findall(",", values["species&tree"].lines[-1])) > 1:
        reading.warnings.append(
            f"{path.name}: only sister species are compared. Each pair's time gets BPP's prior on "
            "the root's, which may be too old for it."
        )
    return Converted(rows, population_map, keys)


def _values(path: Path, text: str) -> dict[str, _Value]:
    """Read the `key = value` entries, by key in lower case. A value may span several lines.

    A comment starts with *, # or //. On a line that starts a tree, # does not start a comment.
    """
    values: dict[str, _Value] = {}
    value = _Value("", [])
    for number, whole_line in numbered_lines(text):
        line = re.split(r"\*|//" if whole_line[0] == "(" else r"[*#]|//", whole_line)[0].strip()
        if found := _KEY.fullmatch(line):
            value = values[found[1].lower()] = _Value(place(path, number), [found[2].strip()])
        elif line:
            value.lines.append(line)
    return values


def _is_unphased(phase: _Value) -> bool:
    if len(flags := set(phase.lines[0].split())) > 1:
        raise InputError(
            f"{phase.where}: found {quote(phase.lines[0])}, but a file's samples must all be "
            "unphased (1) or all phased (0). Phase the rest, or give those species their own file."
        )
    return flags == {"1"}


def _file(control: Path, value: _Value) -> Path:
    if not (path := find_file(value.lines[0], control.parent)):
        raise InputError(f"{value.where}: there is no file {quote(value.lines[0])}. Correct it.")
    return path


def _sisters(value: _Value) -> list[tuple[str, str]]:
    species = value.lines[0].split()[1:]
    sisters = _SISTERS.findall(" ".join(value.lines[1:]))
    pairs = [(one, other) for one, other in sisters if {one, other} <= set(species)]
    if len(species) == 2:  # BPP needs no tree for these.
        return [(species[0], species[1])]
    if not pairs:
        raise InputError(
            f"{value.where}: found no two sister species in species&tree. Give two or more, and "
            "their tree."
        )
    return pairs


def _prior(reading: Reading, key: str, value: _Value) -> str:
    """Write BPP's prior on theta or tau in the notation of a study file.

    BPP gives a gamma by its shape and rate. An inverse gamma, which is BPP's default, becomes the
    lognormal whose logarithm has the same mean and standard deviation.
    """
    words = value.lines[0].lower().split()
    family = words.pop(0) if words[:1] and words[0].isalpha() else ""
    try:
        shape, second = map(parse_number, words[:2])
    except ValueError:
        shape = second = 0
    # A prior that names no family is a gamma in BPP 3 and an inverse gamma in BPP 4. The second
    # number tells them apart: the gamma's rate is large, and the inverse gamma's scale is far
    # below 1.
    family = family or ("gamma" if second >= 1 else "invgamma")
    if family not in ("gamma", "invgamma") or min(shape, second) <= 0:
        raise InputError(
            f"{value.where}: found {quote(value.lines[0])}. Write {key} = gamma or invgamma, and "
            "then two numbers."
        )
    if family == "gamma":
        return f"gamma(shape={shape:g}, scale={1 / second:.4g})"
    from scipy.special import digamma, polygamma  # Imported late: only this case needs SciPy.

    median, sigma = second / math.exp(digamma(shape)), math.sqrt(polygamma(1, shape))
    prior = f"lognormal(median={median:.3g}, sigma={sigma:.3g})"
    reading.notes.append(f"{key}: {prior} has the log mean and SD of the inverse gamma.")
    return prior
