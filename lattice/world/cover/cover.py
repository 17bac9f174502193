"""A landscape's cover, bound to the species of a run."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lattice.errors import some
from lattice.inputs.cover.lines import Lines
from lattice.limits import REAL_BYTES
from models.state import Floats

#: R' of the faces to the next row and to the next column, in km.
Narrow = tuple[Floats, Floats]
#: The attribute of a map in a run's files that lists its species, as JSON.
_SPECIES = "cover_of"
_COPIES = 3  # of the shares and the lines, while they are put together
_FIELD_MAPS = 4  # a field in the space, at the sites, in a habitat and on its way to a file
_NARROW_MAPS = 6  # R' along both axes, and the faces that movement makes of it
_MEANINGS = {
    "suitability": "what land cover multiplies the suitability by",
    "mortality": "what land cover adds to background_death",
    "connectivity": "what land cover multiplies the connectivity by",
}


class Obstacle(NamedTuple):
    """Some narrow classes, as some species meet them."""

    lines: Lines
    digest: str  #: of the lines
    resistances: Floats  #: of those classes
    species: list[str]


@dataclass(frozen=True)
class Cover:
    """What land cover gives each species. As it is made by default, it gives nothing."""

    #: By species, the name of its field of each kind that it has.
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    obstacles: list[Obstacle] = field(default_factory=list)
    share_bytes: int = 0  #: of the shares of the classes, which its fields hold

    def bytes_needed(self, cells: int) -> float:
        """The memory that it takes on a grid of so many cells."""
        lines = {obstacle.digest: obstacle.lines for obstacle in self.obstacles}
        held = self.share_bytes + sum(part.nbytes for parts in lines.values() for part in parts)
        fields = {name for names in self.names.values() for name in names.values()}
        maps = _FIELD_MAPS * len(fields) + _NARROW_MAPS * len(self.obstacles)
        return _COPIES * held + REAL_BYTES * cells * maps

    def narrow(self, web: Iterable[str], shape: Any) -> list[Narrow | None]:
        """Each species' R'. Those that meet the same have the same tuple."""
        faces: dict[str, Narrow] = {}
        for lines, _, resistances, species in self.obstacles:
            faces |= dict.fromkeys(species, lines.added_distances(resistances, shape))
        return [faces.get(name) for name in web]

    @property
    def meanings(self) -> dict[str, dict[str, str]]:
        """The attributes of each of its fields in a run's files."""
        users: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for species, names in self.names.items():
            for kind, name in names.items():
                users[kind, name].append(species)
        return {
            name: {
                "long_name": f"{_MEANINGS[kind]}, for {some(species)}",
                "units": "1",
                _SPECIES: json.dumps(species, ensure_ascii=False),
            }
            for (kind, name), species in users.items()
        }


def field_name(kind: str, species: str | None) -> str:
    """That of the general rows' map, or of the map of a species, which is given as a safe name."""
    return f"cover_{kind}" if species is None else f"cover_{kind}_{species}"


def names_in(attributes: Mapping[Any, Mapping[Any, Any]]) -> dict[str, dict[str, str]]:
    """`Cover.names`, from the attributes of each variable of a run."""
    names: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for name, meaning in attributes.items():
        for species in json.loads(meaning.get(_SPECIES, "[]")):
            names[species][name.split("_")[1]] = name
    return names
