"""Fill a template. Everything is escaped, and figures are embedded, so a page stands alone."""

import base64
import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from dpplib.plots.names import ITALICS, in_words
from dpplib.report import words
from dpplib.report.answer import bayes_factor
from dpplib.report.fit import CHECK_NAMES, fit_detail
from dpplib.report.histories import history_name


def render(page: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": words.number,
        "probability": words.probability,
        "interval": words.interval,
        "bayes_factor": bayes_factor,
        "fit_detail": fit_detail,
        "history_name": history_name,
        "check_name": CHECK_NAMES.get,
        "thousands": "{:,}".format,
        "embedded": _embedded,
        "in_words": in_words,
        "with_code": _with_code,
        "italics": _italics,
    }
    return environment.get_template(f"{page}.html.jinja").render(**values).encode()


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def _italics(text: str) -> Markup:
    return Markup(ITALICS.sub(r"<i>\1</i>", str(escape(text))))


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
