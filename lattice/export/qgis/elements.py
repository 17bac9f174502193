"""What all parts of a project's XML are made of."""

import re
from datetime import datetime
from xml.etree.ElementTree import Element

from pyproj import CRS

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def element(
    tag: str, attributes: dict[str, object] | None = None, /, *children: Element
) -> Element:
    """An element with others inside it."""
    made = Element(tag, {name: _text(value) for name, value in (attributes or {}).items()})
    made.extend(children)
    return made


def leaf(tag: str, value: object, **attributes: object) -> Element:
    """An element with text inside it."""
    made = element(tag, attributes)
    made.text = _text(value)
    return made


def system(crs: CRS | None) -> Element:
    """A coordinate system, or the lack of one."""
    return element("spatialrefsys", {}, leaf("wkt", crs.to_wkt() if crs else ""))


def _text(value: object) -> str:
    text = f"{value.isoformat()}Z" if isinstance(value, datetime) else str(value)
    return _NOT_IN_XML.sub("\ufffd", text)
