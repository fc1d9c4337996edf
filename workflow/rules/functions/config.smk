# The checked config.

from pathlib import Path

from dpplib.errors import exit_on_error
from dpplib.experiments.config import check_config, paths_as_typed
from dpplib.experiments.definitions import read_yaml

ROOT = Path(str(workflow.current_basedir)).parents[2]
CONFIG_FOLDER = ROOT / "config"
IS_MODULE = Path(workflow.basedir).resolve() != ROOT.resolve()

with exit_on_error():
    given = workflow.config_settings
    files = [CONFIG_FOLDER / "config.yaml", *map(Path, given.configfiles)]
    as_typed = paths_as_typed(config, files, given.config_args or [])
    # A module that is given a config skips `configfile`, so the defaults are added here.
    CONFIG = check_config(
        read_yaml(CONFIG_FOLDER / "config.yaml") | config | as_typed, shared=IS_MODULE
    )
