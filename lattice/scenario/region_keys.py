"""The keys of `output.regions`."""

from typing import Any

import numpy as np
from pydantic import Field, model_validator

from lattice.scenario.field_forms import FromFile, Selection, is_array
from models.record import Record


class RegionSettings(Record):
    """Polygons, a raster of classes, or a column that has each patch's region."""

    file: Any = None  #: a path or an array. Without one, `variable` is a column of the patches
    variable: Any = None
    layer: Any = None
    select: Selection = None
    crs: str | None = None
    classes: dict[str, str] | None = Field(None, min_length=1)  #: the region of each that counts
    whole_cells: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        keys = value if isinstance(value, dict) else {"file": value}
        if isinstance(keys.get("file"), list):
            try:
                return keys | {"file": np.array(keys["file"], float)}
            except (TypeError, ValueError):
                raise ValueError("write one path, or equal rows of whole numbers") from None
        return keys

    @model_validator(mode="after")
    def _check(self) -> "RegionSettings":
        if self.file is None and self.variable is None:
            raise ValueError("give it a `file`, or on patches the `variable` that names a column")
        if not (isinstance(self.file, str | None) or is_array(self.file)):
            raise ValueError(
                'give a path, or a table such as { file = "a.shp", variable = "name" }'
            )
        if not all(name.strip() for name in (self.classes or {}).values()):
            raise ValueError("each of `classes` needs a name")
        self.as_field(self.file if self.file is not None else "")  # which checks the other keys
        return self

    def as_field(self, file: Any) -> FromFile:
        """The field by which a file of regions is opened."""
        keys = {key: getattr(self, key) for key in ("variable", "layer", "select", "crs")}
        return FromFile(file=file, **{k: value for k, value in keys.items() if value is not None})
