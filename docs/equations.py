"""A hook for MkDocs that turns LaTeX into MathML, which browsers show with no script."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

_MATH = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.S)


def _rendered(found: re.Match[str]) -> str:
    tag, source = found[1], html.unescape(found[2])
    mathml = convert(source, display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise PluginError(f"{unknown[0]} cannot be rendered, in {source}")
    return f'<{tag} class="equation">{mathml}</{tag}>'


def on_page_content(content: str, **_: object) -> str:
    return _MATH.sub(_rendered, content)
