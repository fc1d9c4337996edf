"""Fill a template. Everything is escaped, and figures are embedded, so a page stands alone."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from dpplib.report import words
from dpplib.report.answer import bayes_factor


def read_templates() -> dict[str, str]:
    """Steps take these as an input, so that editing a template makes its pages again."""
    folder = Path(__file__).parent / "templates"
    return {path.name: path.read_text("utf-8") for path in sorted(folder.glob("*.jinja"))}


def render(
    templates: Mapping[str, str], page: str, files: Mapping[str, bytes], **values: Any
) -> bytes:
    def image(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode(files[f"figures/{name}.png"]).decode()

    environment = jinja2.Environment(
        loader=jinja2.DictLoader(templates),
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
        "thousands": "{:,}".format,
    }
    environment.globals["image"] = image
    return environment.get_template(f"{page}.html.jinja").render(**values).encode()
