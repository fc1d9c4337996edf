# What the rules need to know of their one folder, when a command has handed over the study.

from dpplib.pipeline.study_record import read_request

STUDY_FOLDERS = "study"
HANDED_OVER = Path("intermediates", STUDY_FOLDERS)


@cache
def contents_of(folder):
    observed = HANDED_OVER / "observed.npz"
    return read_request(HANDED_OVER / "study.json", observed if observed.exists() else None)


def table_file(folder, name):
    return f"<results>/{folder}/{name}.tsv"


def requested_files(wildcards):
    return result_files(STUDY_FOLDERS)
