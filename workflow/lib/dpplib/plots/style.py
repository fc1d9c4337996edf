"""One look for all figures: Okabe-Ito colours, and marks that differ in shape too, for print."""

from typing import Any

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#6B6B6B"
LINE_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 1)), (0, (6, 3)))
POPULATION_MARKS = (BLUE, "o"), (ORANGE, "^")
COLUMN_INCHES = 3.4  # of a journal's page
HEAT = "Blues"

STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "figure.labelsize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "figure.dpi": 150,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "dpplib",  # the same bytes on every run
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}
