__version__ = "0.4.0"
RELEASE_YEAR = 2027
