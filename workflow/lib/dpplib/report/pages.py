"""Fill a template. Everything is escaped, and figures are embedded, so a page stands alone."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from dpplib.curves import methods
from dpplib.model.courses import history_name
from dpplib.plots.names import ITALICS, in_words
from dpplib.report import descriptions
from dpplib.report.answer import bayes_factor
from dpplib.report.fit import CHECK_NAMES, fit_detail
from dpplib.text import words

_HEADING = re.compile(r"<h2>(?P<title>.*?)</h2>")
# A name with more letters than this may break across lines.
_LONG_NAME = 24


def render(page: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).parent / "templates", *methods.__path__]),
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
        "describe_pair": descriptions.describe_pair,
        "fit_detail": fit_detail,
        "check_name": CHECK_NAMES.get,
        "thousands": "{:,}".format,
        "embedded": _embedded,
        "natural_width": _natural_width,
        "in_words": in_words,
        "with_code": _with_code,
        "italics": _italics,
        "breakable": _breakable,
    }
    environment.globals["history_name"] = history_name
    return _with_contents(environment.get_template(f"{page}.html.jinja").render(**values)).encode()


def _with_contents(page: str) -> str:
    """List the headings at `<nav></nav>`. Users' text is escaped, and so has no tag."""
    items: list[str] = []

    def with_anchor(heading: re.Match[str]) -> str:
        items.append(f'<li><a href="#part-{len(items) + 1}">{heading["title"]}</a></li>')
        return f'<a id="part-{len(items)}"></a>{heading[0]}'

    if "<nav></nav>" not in page:
        return page
    page = _HEADING.sub(with_anchor, page)
    return page.replace("<nav></nav>", f"<nav><h2>Contents</h2><ul>{''.join(items)}</ul></nav>")


def images_among(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Pick the figures that a page can embed, keyed by their names."""
    return {Path(name).stem: content for name, content in files.items() if name.endswith(".png")}


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _natural_width(png: bytes) -> int:
    """Read the width in pixels from a PNG's header. Stretched beyond that, a figure would blur."""
    return int.from_bytes(png[16:20])


def _italics(text: str) -> Markup:
    return Markup(ITALICS.sub(r"<i>\1</i>", str(escape(text))))


def _breakable(name: str) -> Markup:
    """Let a long name break after its dots and underscores."""
    parts = re.split(r"(?<=[._])(?=[^\W\d])", name) if len(name) > _LONG_NAME else [name]
    return name if isinstance(name, Markup) else Markup("<wbr>").join(parts)


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
