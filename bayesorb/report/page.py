"""Self-contained HTML pages, with their figures inside and also beside them as files."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from bayesorb.formats.text.file_names import file_stems
from bayesorb.report.figures.style import to_pngs
from bayesorb.report.numbers import length, percent, short
from bayesorb.storage.output_folder import replace_file

PAGE_FILE = "report.html"


def _with_keys(text: str) -> Markup:
    """What a message has between backticks is set as code. The text is escaped first."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def write_page(template: str, folder: Path, figures: Mapping[str, Figure], **facts: object) -> Path:
    """Render a template into `folder`. All text is escaped, so a name can never be markup."""
    pictures = dict(zip(figures, to_pngs(figures.values()), strict=True))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesorb.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(distance=length, percent=percent, short=short, keys=_with_keys)
    environment.globals["pictures"] = {
        name: base64.b64encode(png).decode() for name, png in pictures.items()
    }
    page = environment.get_template(template).render(**facts)
    for name, stem in file_stems(pictures).items():
        replace_file(folder / "figures" / f"{stem}.png", pictures[name])
    replace_file(folder / PAGE_FILE, page.encode())
    return folder / PAGE_FILE
