"""What a run records of its own making, and whether another was made from the same values."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from lattice.results.history import versions
from lattice.results.variables import BALANCES
from lattice.scenario.digests import digest_of
from lattice.scenario.loading import Loaded
from lattice.scenario.resolving import resolved
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.grid import Grid
from lattice.space.network import Network
from lattice.world.community.webs import Community
from lattice.world.fields.field import Field
from lattice.world.fields.reader import FieldReader
from lattice.world.rules.balances import Balances
from lattice.world.sites.landscape import SiteFields
from models.foodweb.interactions import INTERACTIONS, interactions_of

#: The attribute with the digests of what was really read, however it was given.
VALUES = "values_sha256"


@dataclass(frozen=True)
class Origin:
    """Where a run comes from."""

    name: str  #: of the scenario
    attributes: dict[str, str]  #: the resolved scenario, the versions and the digests, each as JSON
    inputs: list[Path]  #: the files that were read
    fields: dict[str, Field]  #: by key, the fields from files and arrays that hold through the run

    def changed_values(self, stored: str, same_seed: bool = True) -> Iterator[str]:
        """Name what differs from the `VALUES` of a run of the same scenario, of any length.

        Under another seed the webs and the sites may be other draws, and are not compared.
        """
        then, now = json.loads(stored), json.loads(self.attributes[VALUES])
        for part, digest in then["parts"].items():
            if same_seed and now["parts"].get(part) != digest:
                yield f"{part} have changed"
        for key in then["read_once"] | now["read_once"]:
            if then["read_once"].get(key) != now["read_once"].get(key):
                yield f"the values of {key} have changed"
        for key in then["layers"] | now["layers"]:
            first, stop, digest = then["layers"].get(key, (0, 0, ""))
            if key not in self.fields or self.fields[key].digest(range(first, stop)) != digest:
                yield f"the values of {key} have changed, or their dates"


def origin_of(
    loaded: Loaded,
    scenario: Scenario,
    community: Community,
    balances: Balances,
    fields: SiteFields,
    reader: FieldReader,
) -> Origin:
    """`scenario` is the loaded one with its seed, and `reader` has read all of its fields."""
    keys = _spelt_out(scenario, community, fields)
    watched = {
        key + ".times" * depth: part
        for key, field in fields.by_key.items()
        for depth, part in enumerate(field.parts)
        if part.digests is not None
    }
    sites, start = _sites_digest(fields), reader.clock.start
    interactions = [interactions_of(web) for web in community.webs]
    reservoirs = [kind.name for model in zone_models(scenario) for kind in model.reservoirs]
    parts = {
        "the dates": start.calendar if start else None,  # which a field may have given
        "the species or their traits": keys["species"],
        "the links or their traits": [sorted(web.edges(data=True)) for web in community.webs],
        "the interactions": list(map(sorted, interactions)),
        "the nutrients or their order": reservoirs,
        "the sites or their places": [sites, _places(fields.landscape.space)],
    }
    values = {
        "parts": {name: _digest(part) for name, part in parts.items()},
        "read_once": reader.digests,
        "layers": {key: _layers_used(field) for key, field in watched.items()},
    }
    files = {written: loaded.digest(path) for written, path in loaded.inputs.items()}
    attributes = {
        "scenario": json.dumps(keys, ensure_ascii=False),
        "versions": versions(),
        "input_sha256": json.dumps(files),
        "sites_sha256": sites,
        VALUES: json.dumps(values),
    }
    if any(balances):
        tables = [balance.tables if balance else None for balance in balances]
        attributes[BALANCES] = json.dumps(tables, ensure_ascii=False)
    if any(interactions):
        attributes[INTERACTIONS] = json.dumps(interactions, ensure_ascii=False)
    if scenario.zones:
        webs = [
            {"species": list(web), "links": list(web.edges(data=True))} for web in community.webs
        ]
        attributes["zone_webs"] = json.dumps(webs, ensure_ascii=False)
    name = loaded.path.stem if loaded.path else "Food web"
    return Origin(name, attributes, list(loaded.inputs.values()), watched)


def _spelt_out(scenario: Scenario, community: Community, fields: SiteFields) -> dict[str, Any]:
    """The resolved keys of one run, with what a traits file, a graph or a default gave."""
    keys: dict[str, Any] = resolved(scenario.model_copy(update={"sweep": None}))
    keys["species"] = {name: resolved(traits) for name, traits in community.union.nodes(data=True)}
    for name in ("capacity", "connectivity"):
        keys["landscape"][name] = resolved(fields.by_name[name][None].form)
    return keys


def _layers_used(field: Field) -> tuple[int, int, str]:
    """The first layer that the run uses, the one after its last, and their digest."""
    used = field.schedule.used
    return used.start, used.stop, field.digest(used)


def _digest(value: Any) -> str:
    return digest_of([json.dumps(value, sort_keys=True).encode()])


def _places(space: Grid | Network) -> list[Any]:
    """The coordinate system, and the names and coordinates of patches."""
    system = space.crs and _system_name(space.crs)
    if isinstance(space, Grid):
        return [system]
    coordinates = [space.columns[axis].tolist() for axis in "xy"] if space.placed else []
    return [system, space.names, *coordinates]


@cache  # for a system with no code the search takes 10 ms, in each run of a sweep
def _system_name(crs: CRS) -> object:
    """Its code, which outlasts versions of PROJ, or else its whole text."""
    return crs.to_authority(min_confidence=100) or crs.to_wkt()


def _sites_digest(fields: SiteFields) -> str:
    """What a file beside a raster, or a later layer's NoData, could change unseen."""
    space = fields.landscape.space
    if isinstance(space, Grid):
        parts = [np.array(space.frame).tobytes()]
    else:
        parts = [part.tobytes() for part in (space.tails, space.heads, space.weights)]
    return digest_of([*parts, fields.landscape.inside.tobytes(), fields.zone_of_site.tobytes()])
