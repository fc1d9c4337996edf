# The experiments of config/experiments.yaml, and the alignments that some of them can use.

from dpplib.data.text.download import read_checksums
from dpplib.data.text.reading import find_file
from dpplib.experiments.definitions import read_experiment
from dpplib.experiments.experiment import Variant

DEFINITIONS = read_yaml(CONFIG_FOLDER / "experiments.yaml")
DATA = DEFINITIONS["data"]
ALIGNMENT_NAMES = list(read_checksums(CONFIG_FOLDER / DATA["checksums"]))
PUBLISHED = str(CONFIG_FOLDER / "published.tsv")
STATISTICS_REPORT = "empirical_statistics"


def folders_of(*kinds):
    """A wildcard constraint. The folder's name gives the scale and grouping."""
    names = [name for name, own in DEFINITIONS.items() if own.get("kind") in kinds]
    return f"(paper|quick|tiny)(_stated)?/({'|'.join(names)})"


def parts_of(folder):
    """The folders of the experiments that one draws on."""
    if not re.fullmatch(folders_of("comparison"), folder):
        return []
    variant, name = folder.split("/")
    return [f"{variant}/{part}" for part in DEFINITIONS[name]["experiments"]]


def uses_alignments(folder):
    if folder == STATISTICS_REPORT:
        return True
    has_data = re.fullmatch(folders_of("empirical", "methods"), folder)
    return bool(CONFIG.alignments and has_data)


def experiment_in(folder):
    if not uses_alignments(folder):
        return experiment_with(folder, None, None)
    table = Path(checkpoints.compute_statistics.get().output.table)
    return experiment_with(folder, table, table.stat().st_mtime_ns)


@cache
def experiment_with(folder, observed, time_written):
    variant, name = folder.split("/")
    scale, _, grouping = variant.partition("_")
    with exit_on_error():
        variant = Variant(scale, grouping or "legacy", CONFIG.seed)
        return read_experiment(CONFIG_FOLDER, name, variant, observed)


def experiment_of(wildcards):
    return contents_of(wildcards.folder)


@cache
def config_files():
    """Without config.yaml, whose values count in place of it."""
    files = [path for path in CONFIG_FOLDER.rglob("*") if path.suffix in (".yaml", ".tsv")]
    return sorted(set(files) - {CONFIG_FOLDER / "config.yaml"})


def statistics_table(wildcards):
    if uses_alignments(wildcards.folder):
        return rules.compute_statistics.output.table
    return str(CONFIG_FOLDER / DATA["statistics"])


def layout_by_name(wildcards):
    known = {analysis.name: analysis for analysis in contents_of(wildcards.folder).analyses}
    return labelled(known, wildcards.name, wildcards).study.layout


def alignment_folder():
    with exit_on_error():
        if CONFIG.alignments is None:
            raise InputError("Name the alignments: add --config alignments=DIR, or =download.")
        if CONFIG.alignments == "download":
            return None
        if not Path(CONFIG.alignments).is_dir():
            raise InputError(
                f"alignments is {CONFIG.alignments}, which is neither a folder nor download."
            )
    return Path(CONFIG.alignments).absolute()


def alignment_files():
    """Those of a folder. The job that reads them names any that are missing."""
    folder = alignment_folder()
    found = (find_file(name, folder) for name in ALIGNMENT_NAMES) if folder else []
    return [path for path in found if path]


def alignments(wildcards):
    if alignment_folder() is None:
        return list(rules.download_alignments.output.alignments)
    return as_inputs(alignment_files())


def results_of_experiment(name):
    return results_of(lambda: f"{CONFIG.variant}/{name}")


def results_of_statistics(wildcards):
    expect_report(STATISTICS_REPORT)
    pages = rules.write_statistics_report.output
    return [settings_file(STATISTICS_REPORT), rules.compute_statistics.output.table, *pages]


def parts_files(find_files):
    return lambda wildcards: [
        file for part in parts_of(wildcards.folder) for file in find_files(part)
    ]


def reported_table(path):
    """For `snakemake --report`."""
    return report(
        path,
        caption="../report/table.rst",
        category="{folder}",
        subcategory="Tables",
        labels={"table": Path(path).stem},
    )
