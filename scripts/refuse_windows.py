"""A hook of the build, so that pip says this before it fetches anything."""

import sys

from hatchling.metadata.plugin.interface import MetadataHookInterface


class RefuseWindows(MetadataHookInterface):
    def update(self, metadata: dict) -> None:
        if sys.platform == "win32":
            sys.exit("dpplib does not run on Windows itself. Run `wsl --install`, and use WSL.")
