__version__ = "0.3.0"
RELEASE_YEAR = 2026
