# What each folder of results holds, whether that has changed, and how a target ends.

from dpplib.data.load import files_named_by
from dpplib.errors import InputError, UnusableFileError
from dpplib.examples.layout import ALIGNMENT_FILES
from dpplib.pipeline.folder import folder_name
from dpplib.pipeline.study_record import read_request
from dpplib.report.ending import ending_of_target
from dpplib.runtime.fingerprint import files_fingerprint, package_fingerprint
from dpplib.runtime.fingerprint import all_versions

EXAMPLE = "example/analysis"
STUDY_FOLDERS = rf"{EXAMPLE}|studies/[\w-]+"
EXPECTED_REPORTS = []


def on_disk(folder):
    """With the pathvars filled in, as in any rule's files."""
    return Path(file_of(rules.write_report.output.report, folder=folder)).parent


@cache
def study_folder():
    with exit_on_error():
        if CONFIG.study is None:
            raise InputError("The target `study` needs a file: add --config study=FILE.")
        return f"studies/{folder_name(Path(CONFIG.study), on_disk('studies'))}"


def contents_of(folder):
    if re.fullmatch(STUDY_FOLDERS, folder):
        read = checkpoints.summarise_observed.get(folder=folder).output
        return request_in(read.study, read.observed, Path(read.study).stat().st_mtime_ns)
    return experiment_in(folder)


@cache
def request_in(study, observed, time_written):
    with exit_on_error():
        try:
            return read_request(Path(study), Path(observed))
        except UnusableFileError as error:
            raise error.after_removing() from None


def table_file(folder, name):
    if re.fullmatch(STUDY_FOLDERS, folder):
        return f"<results>/{folder}/{name}.tsv"
    if name == "points":  # too many for a table; those shown are beside each figure
        return f"<work>/{folder}/points.parquet"
    return f"<results>/{folder}/tables/{name}.tsv"


def study_file(wildcards, input):
    if wildcards.folder == EXAMPLE:
        return input.sources[0]
    if wildcards.folder != study_folder():
        raise WorkflowError(f"The results of {CONFIG.study} go to {study_folder()}.")
    return CONFIG.study


@cache
def source_files(folder):
    """What a person wrote. The example is written by a rule."""
    if folder == EXAMPLE:
        return []
    if not re.fullmatch(STUDY_FOLDERS, folder):
        return config_files()
    study_folder()
    with exit_on_error():
        return [path.absolute() for path in files_named_by(Path(CONFIG.study))]


def as_inputs(paths):
    """Snakemake would take braces in a name for a wildcard. The settings cover such a file too."""
    return [str(path) for path in paths if not re.search("[{}<>]", str(path))]


def sources_of(wildcards):
    if wildcards.folder == EXAMPLE:
        return list(rules.write_example.output)
    return as_inputs(source_files(wildcards.folder))


@cache
def settings_in(folder):
    """All that a folder's results depend on. Data are known by their size and time, unread."""
    settings = {
        "code": digest(package_fingerprint(), files_fingerprint(SCRIPTS.glob("*.py"))),
        "versions": all_versions(),
    }
    if re.fullmatch(STUDY_FOLDERS, folder):
        data = source_files(folder)
    else:
        data = alignment_files() if uses_alignments(folder) else []
        settings["config"] = files_fingerprint(config_files())
        settings["seed"] = CONFIG.seed
        settings["alignments"] = CONFIG.alignments if uses_alignments(folder) else None
    states = [[path.name, path.stat().st_size, path.stat().st_mtime_ns] for path in data]
    return settings | {"data": digest(states)}


@cache
def settings_file(folder):
    """Named by its content and the only one of its kind, so that any change leaves it missing."""
    pattern = rules.record_settings.output.settings
    path = file_of(pattern, folder=folder, hash=digest(settings_in(folder)))
    if not Path(path).exists() and any(Path(path).parent.glob("settings-*.json")):
        tell(
            f"{on_disk(folder)} is out of date: its data, settings, code or libraries have changed. "
            "Asking for its target by name always brings it up to date."
        )
    return path


def settings_of(wildcards):
    return settings_file(wildcards.folder)


def reading_cost(wildcards):
    return costs.reading_cost(source_files(wildcards.folder))


def expect_report(folder):
    if folder not in EXPECTED_REPORTS:
        EXPECTED_REPORTS.append(folder)
        events.send("expected", folder=str(on_disk(folder)), settings=settings_file(folder))


def print_endings():
    if not events.is_listened_to():
        for folder in EXPECTED_REPORTS:
            print(ending_of_target(on_disk(folder), Path(settings_file(folder))), flush=True)


def results_of(find_folder):
    """A target's input functions.

    It asks for the settings itself, since Snakemake minds a missing file only in a target; and
    apart from the results, which may have to wait for a checkpoint.
    """

    def settings(wildcards):
        folder = find_folder()
        expect_report(folder)
        return [settings_file(own) for own in [folder, *parts_of(folder)]]

    def results(wildcards):
        folder = find_folder()
        return [file for own in [folder, *parts_of(folder)] for file in result_files(own)]

    return [settings, results]
