"""The keys of a study file and the columns of its sheet. They generate the JSON schema."""

import codecs
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)

from dpplib import options
from dpplib.errors import InputError
from dpplib.model.clock import TimeUnit
from dpplib.model.demography import ThetaTying
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.layout import Comparison
from dpplib.model.named_histories import PAPER
from dpplib.options import Grouping
from dpplib.study_files.notation import parse_distribution, write_distribution
from dpplib.study_files.pools import Pool
from dpplib.study_files.settings import Settings
from dpplib.summaries.definitions import STATISTICS
from dpplib.text import limits
from dpplib.text.numbers import parse_integer, parse_number
from dpplib.text.reading import quote, suggestion

STUDY_FORMAT = 1
AUTO = "auto"  # Written in place of a tree, this asks for the tree to be estimated from the data.

_DEFAULTS = Settings()
_EVENT_PRIORS = ("dirichlet", "uniform", "ushaped", "pitman_yor", "set_partitions")


def _number(value: Any, info: ValidationInfo) -> Any:
    decimal_comma = bool(info.context and info.context["decimal_comma"])
    return parse_number(value, decimal_comma=decimal_comma) if isinstance(value, str) else value


def _integer(value: Any) -> Any:
    return parse_integer(value) if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _engine(value: Any) -> Any:
    return _lower(value) or _DEFAULTS.engine


def _as_key(value: Any) -> Any:
    return re.sub(r"[ -]", "_", value.lower()) if isinstance(value, str) else value


def _population(value: Any) -> str:
    """Take a name, or a list of them to pool. A sheet's cell writes a list as [a, b]."""
    if isinstance(value, Pool):
        return value
    if isinstance(value, str) and (listed := re.fullmatch(r"\s*\[(.*[,;].*)\]\s*", value)):
        value = re.split("[,;]", listed[1])
    names = value if isinstance(value, list) else [value]
    if not (names and all(isinstance(name, str) for name in names)):
        raise ValueError(f"found {quote(value)}. Write a name, or a list such as [north, south]")
    return _name(names[0]) if len(names) == 1 else Pool(map(_name, names))


def _write_population(name: str) -> str:
    return f"[{', '.join(name.members)}]" if isinstance(name, Pool) else name


def _trees(value: Any) -> str | dict[str, str]:
    if isinstance(value, dict) and all(isinstance(tree, str) for tree in value.values()):
        return {_name(taxon): tree for taxon, tree in value.items()}
    if _lower(value) != AUTO:
        raise ValueError(
            f"found {quote(value)}. Write auto, or an indented line for each taxon, with its tree "
            "in single quotes, as in gecko: '((a,b),c);'"
        )
    return AUTO


def _two_names(value: Any) -> Any:
    names = re.split(r"\s*[,;]\s*", value) if isinstance(value, str) else value
    if not (isinstance(names, list) and len(names) == 2):
        raise ValueError(f"found {quote(value)}. Name two populations, as in [east, west]")
    return names


def _names(value: Any) -> str | list[str]:
    if not all(isinstance(name, str) for name in (value if isinstance(value, list) else [value])):
        raise ValueError(f"found {quote(value)}. Write a list of names, or the name of a file")
    return value


def _two_times(value: Any) -> Any:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError(f"found {quote(value)}. Give its two ends, as in [19000, 26500]")
    return value


def _in_order(ends: list[float]) -> list[float]:
    if ends[0] == ends[1]:
        raise ValueError(f"both its ends are {ends[0]:g}. Give two different times")
    return sorted(ends)


def _name(text: str) -> str:
    name = " ".join(text.split())
    if not name or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise ValueError(f"found {quote(text)}. Write a name without control characters")
    return name


def _events(value: Any) -> str | int:
    text = _as_key(str(value)).replace("u_shaped", "ushaped")
    if text in _EVENT_PRIORS:
        return text
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise ValueError(
        f"found {quote(value)}. Write {', '.join(_EVENT_PRIORS)} or a number of events"
    )


def _rate(value: Any, info: ValidationInfo) -> float | Distribution:
    is_prior = isinstance(value, Distribution) or "(" in str(value)
    rate = parse_distribution(value) if is_prior else fixed(max(float(_number(value, info)), 0))
    if rate.mean == 0:
        raise ValueError(f"found {quote(value)}. It must be greater than 0")
    return rate.a if rate.is_fixed else rate


def _write_rate(rate: float | Distribution) -> float | str:
    return write_distribution(rate) if isinstance(rate, Distribution) else rate


def _states(value: Any) -> float | None:
    if value is None or _lower(value) == "auto":
        return None
    if not 2 <= (states := parse_number(str(value))) <= 4:
        raise ValueError(f"found {quote(value)}. Write auto, or a number from 2 to 4")
    return states


def _statistics(value: Any) -> tuple[str, ...]:
    names = re.split(r"[\s,]+", value) if isinstance(value, str) else list(value)
    for name in map(str, names or [""]):
        if name.lower() not in STATISTICS:
            raise ValueError(f"there is no statistic {quote(name)}. {suggestion(name, STATISTICS)}")
    return tuple(dict.fromkeys(name.lower() for name in names))


def _data_checks(value: Any) -> list[str]:
    names = re.findall(r"[^\s,;\[\]]+", value) if isinstance(value, str) else value
    known = get_args(options.DataCheck)
    if not isinstance(names, list):
        raise ValueError(f"found {quote(value)}. Write a list of checks, from {', '.join(known)}")
    for name in names:
        if _as_key(name) not in known:
            raise ValueError(f"there is no check {quote(name)}. {suggestion(str(name), known)}")
    return list(map(_as_key, names))


def _courses(value: Any) -> Any:
    """Map each course's name to its weight, or to None if the study only lists the name."""
    names = re.split(r"[\s,;]+", value.strip()) if isinstance(value, str) else value
    weights = dict.fromkeys(map(str, names)) if isinstance(names, list) else names
    if not isinstance(weights, dict):
        raise ValueError(f"found {quote(value)}. Write a list of names")
    return {_lower(name): weight for name, weight in weights.items()}


def _pattern(text: str) -> str:
    try:
        if re.compile(text).groups == 1:
            return text
    except re.error as error:
        raise ValueError(f"{quote(text)} is not a regular expression: {error}") from None
    raise ValueError(f"found {quote(text)}. Put one pair of brackets around the population's name")


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
    except LookupError:
        raise ValueError(f"there is no encoding {quote(name)}. Try cp1250 or mac-roman") from None
    return codecs.lookup(name).name


Number = Annotated[float, BeforeValidator(_number)]
Integer = Annotated[int, BeforeValidator(_integer)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_integer)]
Name = Annotated[str, AfterValidator(_name)]
Population = Annotated[
    str,
    PlainValidator(_population),
    PlainSerializer(_write_population),
    WithJsonSchema({"type": ["string", "array"]}),
]
Trees = Annotated[
    str | dict[str, str], PlainValidator(_trees), WithJsonSchema({"type": ["string", "object"]})
]
Names = Annotated[
    str | list[str], PlainValidator(_names), WithJsonSchema({"type": ["string", "array"]})
]
Surveyed = Annotated[Count, Field(le=limits.SURVEYED_SITES)]
LeastCount = Annotated[int, Field(ge=0, le=limits.SEQUENCES), BeforeValidator(_integer)]
LeastFrequency = Annotated[float, Field(ge=0, lt=0.5), BeforeValidator(_number)]
Prior = Annotated[
    Distribution,
    PlainValidator(parse_distribution),
    PlainSerializer(write_distribution),
    WithJsonSchema({"type": ["string", "number"]}),
]
Events = Annotated[
    str | int,
    PlainValidator(_events),
    WithJsonSchema({"anyOf": [{"enum": list(_EVENT_PRIORS)}, {"type": "integer"}]}),
]
Rate = Annotated[
    float | Distribution,
    PlainValidator(_rate),
    PlainSerializer(_write_rate),
    WithJsonSchema({"type": ["string", "number"]}),
]
States = Annotated[
    float | None, PlainValidator(_states), WithJsonSchema({"type": ["string", "number"]})
]
AnyCase = BeforeValidator(_lower)
Genotypes = Annotated[options.Genotypes, AnyCase]
Missing = Annotated[options.Missing, BeforeValidator(_as_key)]
ComparisonKind = Annotated[
    Comparison,
    BeforeValidator(_as_key),
    WithJsonSchema({"enum": [kind.value for kind in Comparison], "type": "string"}),
]
Charsets = Annotated[Literal["loci", "ignore"], AnyCase]
ConstantSites = Annotated[Literal["kept", "removed"], AnyCase]
Courses = Annotated[
    dict[str, NonNegative | None],
    BeforeValidator(_courses),
    WithJsonSchema({"type": ["string", "array", "object"]}),
]
DataChecks = Annotated[
    list[str], PlainValidator(_data_checks), WithJsonSchema({"type": ["string", "array"]})
]
TwoNames = Annotated[list[Population], BeforeValidator(_two_names)]
Period = Annotated[list[NonNegative], BeforeValidator(_two_times), AfterValidator(_in_order)]


def _key(description: str, default: Any = None, **options: Any) -> Any:
    return Field(default=default, description=description, **options)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Row(_Section):
    """One alignment, or one file of several loci."""

    pair: Name = Field(description="The pair of populations.")
    comparison: ComparisonKind | None = _key(
        "size_change: one population whose size changed. Default: split.", title="Comparison"
    )
    locus: Name | None = _key("Rows with one locus name share its random rate.")
    file: str | None = _key("Sequences, RADseq loci or a VCF, also gzipped.")
    n1: Count | None = _key("The first n1 sequences are population 1.", le=limits.SEQUENCES)
    n2: Count | None = _key("The next n2 are population 2.", le=limits.SEQUENCES)
    population_1: Population | None = _key("Picks from a file that holds more. A list is pooled.")
    population_2: Population | None = _key("See population_1.")
    population: Name | None = _key("Of all the file's sequences; another row has the other file.")
    genotypes: Genotypes | None = _key("Default: the study's.")
    charsets: Charsets | None = _key("Default: the study's.")
    constant_sites: ConstantSites | None = _key("Default: the study's.")
    window: Count | None = _key("Default: the study's.", le=limits.WINDOW)
    callable_sites: Surveyed | None = _key("For a file of SNPs: the sites surveyed.")
    mask: str | None = _key("For a VCF: a BED file of the regions surveyed.")
    snps_before_thinning: Count | None = _key("How many SNPs the sites surveyed held.")
    min_allele_count: LeastCount | None = _key("Default: the study's.")
    min_allele_frequency: LeastFrequency | None = _key("Default: the study's.")
    exclude_samples: Names | None = _key("Besides the study's.")
    exclude_loci: Names | None = _key("Besides the study's.")
    overrule: DataChecks | None = _key("Default: the study's.")
    length: Count | None = _key("Sites used; the file's own count wins.", le=limits.SITES)
    kappa: Positive | None = _key("HKY rate ratio; estimated from the file if not given.")
    freq_a: Share | None = _key("Base frequency; from the file if not given.")
    freq_c: Share | None = _key("Base frequency.")
    freq_g: Share | None = _key("Base frequency; T takes the rest.")
    ploidy: Positive | None = _key("Multiplies the thetas: 0.25 for mitochondria. Default 1.")
    rate: Rate = _key(
        "Multiplies the mutation rate; rows of a pair that give one distribution share its draw.",
        1.0,
    )
    generation_time: Positive | None = _key("Of this pair, in years. Default: the study's.")
    recombines: bool | None = _key("no: free of the recombination prior, as mitochondria are.")
    n_loci: Count | None = _key(
        "Such loci, without a file; or those of a spectrum.", le=limits.LOCI_PER_PAIR
    )
    fixed_time: NonNegative | None = _key("Replaces the draw, as the legacy constraint table does.")
    fixed_bottleneck_1: Positive | None = _key("Replaces the draw.")
    fixed_bottleneck_2: Positive | None = _key("Replaces the draw.")
    fixed_bottleneck_time: Share | None = _key("Replaces the draw.")
    fixed_migration: NonNegative | None = _key("Replaces the draw.")
    fixed_mean_theta: Positive | None = _key("Replaces the mean of the descendants' thetas.")
    fixed_theta_split: Positive | None = _key("Replaces theta_1 / that mean.", lt=2)
    fixed_theta_ancestor: Positive | None = _key("Replaces the draw.")
    fixed_recombination: NonNegative | None = _key("Replaces the draw.")

    def overrules(self, check: options.DataCheck) -> bool:
        return check in (self.overrule or ())

    @property
    def known_rate(self) -> float:
        """The row's relative mutation rate if it is a number, and 1 if it is a prior."""
        return 1.0 if isinstance(self.rate, Distribution) else self.rate

    @property
    def comparison_kind(self) -> Comparison:
        """The row's comparison, which is a split if its cell is empty."""
        return self.comparison or Comparison.SPLIT

    @property
    def is_size_change(self) -> bool:
        return self.comparison_kind == Comparison.SIZE_CHANGE


class Populations(_Section):
    """Which population each sequence is from, if not by order."""

    sheet: Names | None = _key("Sheets with the columns sample, population and perhaps pair.")
    pattern: Annotated[str, AfterValidator(_pattern)] | None = _key(
        "A regular expression whose one group finds the population in a sequence's name."
    )
    pairs: dict[Name, TwoNames] = _key("By the name of a pair: its two populations.", {})
    population_1: Population | None = _key("For every pair that names none of its own.")
    population_2: Population | None = _key("See population_1.")

    @property
    def sheets(self) -> list[str]:
        return [self.sheet] if isinstance(self.sheet, str) else self.sheet or []


class PairPriors(_Section):
    """The priors that may differ among pairs."""

    theta: Prior | None = _key("4 N mu per site of each descendant population. Required.")
    ancestral_theta: Prior | None = _key("Default: as theta.")
    ancestral_theta_ratio: Prior | None = _key("Instead: that over the descendants' mean theta.")
    theta_tying: Annotated[ThetaTying, AnyCase] = _key("Which thetas are equal.", "free")
    rate: Prior | None = _key("Multiplies the mutation rate of all the pair's loci. Default: 1.")


class Priors(PairPriors):
    migration: Prior | None = _key("Migration (4 N m). Default: 0.")
    events: Events = _key(f"{', '.join(_EVENT_PRIORS)} or a fixed number of events.", "dirichlet")
    discount: Prior | None = _key("Of the Pitman-Yor process, below 1.")
    split_weight: Prior | None = _key("With set_partitions: the weight of each event. Default: 1.")
    concentration: Prior | None = _key("Of the Dirichlet or Pitman-Yor process.")
    expected_events: Positive | None = _key("Sets the concentration. Default: (pairs + 1) / 2.")
    concentration_shape: Positive | None = _key(
        "With expected_events: a gamma prior of this shape, not a fixed concentration."
    )
    time: Prior | None = _key("Each event's time, in time_unit. Required.")
    bottleneck: Prior | None = _key("The proportion left by a bottleneck. Default: off.")
    bottleneck_shared: bool = _key("One proportion for both descendants.", False)
    recombination: Prior | None = _key("4 N c between adjacent sites. Default: none.")
    locus_rates: bool = _key("Random rates among loci.", True)
    site_rates: Annotated[Literal["auto", "gamma", "equal"], AnyCase] = _key(
        "For gene trees. auto: gamma if they are averaged over histories, else equal.", "auto"
    )
    demography: Annotated[str, BeforeValidator(_as_key)] = _key("A named history.", PAPER)
    demography_priors: dict[str, Prior] = _key("By name: priors on its parameters.", {})
    by_pair: dict[Name, PairPriors] = _key("By the name of a pair: what differs for it.", {})


class CalibrationKeys(_Section):
    """A split of known age, in place of a mutation rate."""

    pair: Name = Field(description="The pair, or the split of a tree.")
    time: Rate = Field(description="Its age in years: a number or a distribution.")


class Histories(_Section):
    """The family of histories that curves are averaged over."""

    sizes: Courses | None = _key("Some of steps, constant, change, exponential and founder.")
    gene_flow: Courses | None = _key(
        "Some of none, constant, recent, early, two_phases, unsampled_1 and unsampled_2."
    )
    changes: Courses | None = _key(
        "For size changes: some of none, sudden, smooth and twice; or stated."
    )
    gene_trees: Annotated[Literal["averaged", "stated"], AnyCase] = _key(
        "With stated, gene trees keep to the stated history, and other curves are still averaged.",
        "averaged",
    )
    priors: dict[Annotated[str, BeforeValidator(_as_key)], Prior] = _key(
        "By name: priors on the histories' parameters.", {}
    )


class Analysis(_Section):
    method: Annotated[options.Method, AnyCase] = _key(
        "How to find the posterior.", _DEFAULTS.method
    )
    engine: Annotated[options.Engine, BeforeValidator(_engine)] = _key(
        "msprime is the kernel's check, and far slower.", _DEFAULTS.engine
    )
    seed: Integer = _key("Of all random numbers.", _DEFAULTS.seed, ge=0)
    curves: Annotated[options.Curves, AnyCase] = _key(
        "Factorized: auto takes the likelihood for pairs with many loci.", _DEFAULTS.curves
    )
    states: States = _key("Likelihood: equally likely states, 2 to 4. Default: auto.")
    linkage: Annotated[options.Linkage, AnyCase] = _key(
        "Likelihood: none takes all sites as unlinked.", _DEFAULTS.linkage
    )
    history: Annotated[options.History, AnyCase] = _key(
        "Factorized: average over `histories`, or keep to the stated one.", _DEFAULTS.history
    )
    pair_draws: Count | None = _key("Factorized: simulations of each pair.", ge=1000, le=10**8)
    draws: Count | None = _key(
        "Rejection: draws from each prior. Default: 1,000,000; 50,000 with msprime.",
        ge=2,
        le=10**11,
    )
    accept: Count = _key("Rejection: draws kept.", _DEFAULTS.accept, le=10**6)
    sorted: bool = _key("Rejection: sort the pairs by pi_between.", _DEFAULTS.sorted)
    statistics: Annotated[tuple[str, ...], BeforeValidator(_statistics)] = _key(
        "Rejection: those that enter the distance.", _DEFAULTS.statistics
    )
    moments: Integer = _key(
        "Rejection: raw moments across loci; 0 for each alignment.", _DEFAULTS.moments, ge=0, le=4
    )
    standardize: Count = _key("Rejection: draws that set the scales.", _DEFAULTS.standardize, ge=2)
    glm_grid: Count = _key("Rejection: GLM grid points.", _DEFAULTS.glm_grid, ge=10, le=10**6)


class StudyFile(_Section):
    """A dpplib study. Paths are relative to the file."""

    format: Integer = _key("The version of this format.", STUDY_FORMAT, ge=1)
    name: Name | None = _key("The report's title. Default: the file's name.")
    folder: str | None = _key("That paths are relative to. Default: the study file's.")
    alignments: str | list[Row] = Field(
        description="A sheet, a glob, one data file or a list of rows."
    )
    populations: Populations = _key("Default: by order.", Populations())
    trees: Trees | None = _key("auto; or by the name of a pair: auto, Newick or a Newick file.")
    genotypes: Genotypes = _key("Whether a sample is one gene copy or two.", "auto")
    missing: Missing = _key("Keep a site called in both populations, or only in all.", "by_site")
    charsets: Charsets = _key("Whether a NEXUS file's charsets are its loci.", "loci")
    constant_sites: ConstantSites = _key("removed: only SNPs, of unknown many sites.", "kept")
    window: Count | None = _key(
        "Sites in a locus, if the file has none. VCF: 10,000.", le=limits.WINDOW
    )
    callable_sites: Surveyed | None = _key("The sites surveyed for each pair's files of SNPs.")
    mask: str | None = _key("Instead: a BED file of the regions surveyed, for each VCF.")
    min_allele_count: LeastCount | None = _key("Of the SNPs' filter. Default: told from the data.")
    min_allele_frequency: LeastFrequency | None = _key("Likewise.")
    exclude_samples: Names | None = _key("A list of names, or a file of them.")
    exclude_loci: Names | None = _key("Likewise. A contig stands for all its windows.")
    overrule: DataChecks | None = _key("The checks of the data to turn off, by name.")
    observed: str | None = _key("A table from `dpplib stats`, read in place of the sequences.")
    encoding: Annotated[str, AfterValidator(_encoding)] | None = _key(
        "Of the other files, if they are not Unicode. Default: Windows-1252."
    )
    time_unit: Annotated[TimeUnit, AnyCase] = _key("The unit of the time priors.", "coalescent")
    report_unit: Annotated[TimeUnit, AnyCase] | None = _key(
        "The unit of results. Default: years or generations if known, else time_unit."
    )
    mutation_rate: Rate | None = _key("Per site and generation, at a locus of rate 1.")
    mutation_rate_per_year: Rate | None = _key("Instead. A distribution is one draw for all pairs.")
    generation_time: Rate | None = _key("In years.")
    calibration: CalibrationKeys | None = _key("Instead of a mutation rate.")
    resolution: Positive | None = _key("In the results' unit: closer splits count as one pulse.")
    periods: dict[Name, Period] = _key("By name: the two ends of each, in the results' unit.", {})
    grouping: Annotated[Grouping, AnyCase] = _key("As the paper states, or as it ran.", "stated")
    priors_from_data: bool = _key(
        "Whether they were scaled to the data; the report says so.", False
    )
    priors: Priors = Field(description="The main prior.")
    other_priors: dict[Name, Priors] = _key("By name: what differs from the main prior.", {})
    histories: Histories = _key("Narrows the histories, or changes their priors.", Histories())
    analysis: Analysis = _key("Settings; the command line overrides them.", Analysis())


S = TypeVar("S", bound=BaseModel)
_SECTIONS: dict[str, type[BaseModel]] = {
    "alignments": Row,
    "populations": Populations,
    "calibration": CalibrationKeys,
    "histories": Histories,
    "analysis": Analysis,
}


def validate(
    section: type[S], data: Any, where: Callable[[tuple], str], *, decimal_comma: bool = False
) -> S:
    """Check data against a section. `where` turns a value's keys into its place in the file."""
    try:
        return section.model_validate(data, context={"decimal_comma": decimal_comma})
    except ValidationError as failure:
        problems = []
        for error in failure.errors():
            if error["loc"][-1:] == ("str",) and isinstance(error["input"], list):
                # A list fails the `str` branch of a union too, but the real problem is the one that
                # the list branch reports.
                continue
            keys = tuple(key for key in error["loc"] if key not in ("str", "list[Row]", "[key]"))
            problems.append(f"{where(keys)}: {_explain(section, keys, error).rstrip('.')}".strip())
        raise InputError(*(p if p.endswith("?") else f"{p}." for p in problems)) from None


def validate_row(cells: Mapping[str, Any], where: str, *, decimal_comma: bool = False) -> Row:
    """Check a row whose cells all stand in one place, such as a line of a sheet."""
    return validate(Row, cells, lambda keys: where, decimal_comma=decimal_comma)


def _explain(section: type[BaseModel], keys: tuple, error: Any) -> str:
    key = str(keys[-1]) if keys else "the file"
    if error["type"] == "extra_forbidden":
        owner = section if len(keys) == 1 else _SECTIONS.get(keys[0], Priors)
        if "by_pair" in keys[:-1] and key not in Row.model_fields:
            return f"a pair has no {quote(key)}. {suggestion(key, PairPriors.model_fields)}"
        homes: dict[str, type[BaseModel]] = {"priors": Priors, "analysis": Analysis}
        for name, home in homes.items():
            if key in home.model_fields and home is not owner:
                return f"the key {key} belongs under `{name}:`. Move and indent it"
        if (owner is StudyFile or "by_pair" in keys) and key in Row.model_fields:
            return f"{key} belongs on a row of `alignments`: - {{pair: a, file: a.vcf, {key}: ...}}"
        return f"there is no key {quote(key)}. {suggestion(key, owner.model_fields)}"
    if error["type"] == "missing":
        return f"{key} is missing. Add it"
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}"
    if error["type"] in ("model_type", "dict_type"):
        return f"{key}: found {quote(error['input'])}. Write indented `key: value` lines below it"
    return (
        f"{key}: found {quote(error['input'])}. {error['msg'].replace('Input should', 'It must')}"
    )
