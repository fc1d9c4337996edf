"""The `key = value` lines of msBayes and dpp-msbayes configs, as the keys of a study file."""

from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.model.distributions import Distribution, beta, gamma, uniform
from dpplib.model.named_histories import MSBAYES_BOTTLENECK
from dpplib.text.numbers import parse_number
from dpplib.text.reading import Reading, place, quote, suggestion

# These three tables hold the original programs' keys and defaults: those of dpp-msbayes alone, of
# msBayes alone, and of both.
_DPP = {
    "concentrationShape": "0",
    "concentrationScale": "0",
    "thetaShape": "1",
    "thetaScale": "0.001",
    "ancestralThetaShape": "0",
    "ancestralThetaScale": "0",
    "thetaParameters": "012",
    "tauShape": "1",
    "tauScale": "2",
    "bottleProportionShapeA": "5",
    "bottleProportionShapeB": "1",
    "bottleProportionShared": "0",
    "migrationShape": "0",
    "migrationScale": "0",
    "recombinationShape": "0",
    "recombinationScale": "0",
}
_MSBAYES = {
    "lowerTheta": "4e-11",
    "upperTheta": "0.04",
    "upperAncPopSize": "0.25",
    "lowerTau": "0",
    "upperTau": "1",
    "upperMig": "0",
    "upperRec": "0",
}
_BOTH = {
    "numTauClasses": "0",
    "timeInSubsPerSite": "0",
    "constrain": "0",
    "subParamConstrain": "000000000",
    "reps": "1000000",
    "prngSeed": "0",
}
_DEFAULTS = _DPP | _MSBAYES | _BOTH
_BY_LOWER_CASE = {key.lower(): key for key in _DEFAULTS}
# These keys hold a string of digits, not a number. Each maps to its length and the digits allowed.
_DIGIT_CODES = {"thetaParameters": (3, "012"), "subParamConstrain": (9, "01")}


def is_legacy_key(word: str) -> bool:
    return word.lower() in _BY_LOWER_CASE


class LegacyKeys:
    """A config's keys. A bad line is listed among the problems, and its key keeps the default."""

    def __init__(self, reading: Reading, path: Path) -> None:
        self._reading, self._path = reading, path
        self._values = dict(_DEFAULTS)
        self._lines: dict[str, int] = {}

    def read_line(self, number: int, line: str) -> None:
        where = place(self._path, number)
        typed, equals, value = (part.strip().strip("\"'") for part in line.partition("="))
        if not equals:
            raise InputError(f"{where}: found {quote(line)}. Write `key = value`, or start with #.")
        if typed.lower() == "buffertauclasses":
            raise InputError(
                f"{where}: dpplib does not implement {typed} (a least gap between event times). "
                "Remove the line. To count close splits as one, `dpplib convert` the config and "
                "set `resolution`."
            )
        if not (key := _BY_LOWER_CASE.get(typed.lower())):
            raise InputError(
                f"{where}: there is no key {quote(typed)}. {suggestion(typed, _DEFAULTS)}"
            )
        if key in _DIGIT_CODES:
            count, digits = _DIGIT_CODES[key]
            if len(value) != count or value.strip(digits):
                raise InputError(
                    f"{where}: {key} is {quote(value)}. Write {count} digits from "
                    f"{', '.join(digits)}, such as {_DEFAULTS[key]}."
                )
        else:
            try:
                parse_number(value)
            except ValueError as error:
                raise InputError(f"{where}: {key}: {error}.") from None
        if key == "prngSeed":
            self._reading.notes.append(f"{where}: the original ignores prngSeed too; use --seed.")
        self._values[key], self._lines[key] = value, number

    def __getitem__(self, key: str) -> float:
        return parse_number(self._values[key])

    @property
    def is_msbayes(self) -> bool:
        return len(self._lines.keys() & _MSBAYES) > len(self._lines.keys() & _DPP)

    @property
    def constraint_mask(self) -> str:
        return self._values["subParamConstrain"] if self["constrain"] > 0 else ""

    def study_keys(self) -> dict[str, Any]:
        ours, other = ("msBayes", _DPP) if self.is_msbayes else ("dpp-msbayes", _MSBAYES)
        for key in (key for key in self._lines if key in other):
            self._reading.problems.append(
                f"{place(self._path, self._lines[key])}: {key} has no meaning among the "
                f"{ours} keys of this file. Remove it, or use the other program's keys throughout."
            )
        priors = self._msbayes_priors() if self.is_msbayes else self._dpp_priors()
        if self["numTauClasses"] >= 1:
            priors |= {"events": int(self["numTauClasses"]), "concentration": None}
        return {
            "time_unit": "substitutions" if self["timeInSubsPerSite"] else "coalescent",
            "missing": "drop_columns",
            "priors": {key: value for key, value in priors.items() if value is not None},
            "analysis": {"draws": self._values["reps"]} if "reps" in self._lines else {},
        }

    def _uniform(self, low: float, high: float, key: str) -> Distribution:
        if not 0 <= low <= high:
            raise InputError(
                f"{place(self._path, self._lines.get(key))}: {key} gives a prior from {low:g} to "
                f"{high:g}. The bounds must be at least 0, and in that order."
            )
        return uniform(low, high)

    def _msbayes_priors(self) -> dict[str, Any]:
        low, high = self["lowerTheta"], self["upperTheta"]
        return {
            "events": "ushaped",
            "time": self._uniform(self["lowerTau"], self["upperTau"], "upperTau"),
            "theta": self._uniform(low, high, "upperTheta"),
            "ancestral_theta": self._uniform(
                low, self["upperAncPopSize"] * high, "upperAncPopSize"
            ),
            "theta_tying": "msbayes",
            "bottleneck": MSBAYES_BOTTLENECK,
            "migration": self._uniform(0, self["upperMig"], "upperMig"),
            "recombination": self._uniform(0, self["upperRec"], "upperRec"),
        }

    def _arguments(self, name: str) -> tuple[float, float]:
        """Give the values of the keys `{name}Shape` and `{name}Scale`."""
        return self[f"{name}Shape"], self[f"{name}Scale"]

    def _gamma(self, name: str) -> Distribution | None:
        return gamma(*self._arguments(name)) if min(self._arguments(name)) > 0 else None

    def _gamma_or_uniform(self, name: str) -> Distribution:
        """Read a shape and a scale as dpp-msbayes does.

        If both are positive the prior is a gamma. Otherwise it is uniform between their absolute
        values.
        """
        return self._gamma(name) or uniform(*sorted(map(abs, self._arguments(name))))

    def _dpp_priors(self) -> dict[str, Any]:
        least = min(self._arguments("concentration"))
        shapes = self["bottleProportionShapeA"], self["bottleProportionShapeB"]
        tying = _tying(self._values["thetaParameters"])
        own_ancestor = any(self._arguments("ancestralTheta")) and tying in ("free", "descendants")
        return {
            "events": "dirichlet" if least > 0 else "uniform" if least > -1 else "ushaped",
            "concentration": self._gamma("concentration"),
            "time": self._gamma_or_uniform("tau"),
            "theta": self._gamma_or_uniform("theta"),
            "ancestral_theta": self._gamma_or_uniform("ancestralTheta") if own_ancestor else None,
            "theta_tying": tying,
            "bottleneck": beta(*shapes) if min(shapes) > 0 else None,
            "bottleneck_shared": bool(self["bottleProportionShared"]),
            "migration": self._gamma("migration"),
            "recombination": self._gamma("recombination"),
        }


def _tying(code: str) -> str:
    """Turn `thetaParameters` into a `theta_tying`.

    The three digits stand for population 1, population 2 and their ancestor. Populations with the
    same digit have the same theta.
    """
    first, second, ancestor = list(code)
    if first == second:
        return "all" if ancestor == first else "descendants"
    return {first: "ancestor_1", second: "ancestor_2"}.get(ancestor, "free")
