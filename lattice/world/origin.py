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
from lattice.scenario.loading import Loaded
from lattice.scenario.provenance import digest_of, file_digest, resolved
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.grid import Grid
from lattice.space.network import Network
from lattice.world.clock import Clock
from lattice.world.community.webs import Community
from lattice.world.ecopath import Balances
from lattice.world.fields.field import Field
from lattice.world.sites.landscape import SiteFields
from models.foodweb.interactions import INTERACTIONS, interactions_of
from models.foraging_arena.tables import ECOPATH

#: The attribute with the digests of what was really read, however it was given.
VALUES = "values_sha256"


@dataclass(frozen=True)
class Origin:
    """Where a run comes from."""

    name: str  #: of the scenario
    attributes: dict[str, str]  #: the resolved scenario, the versions and the digests, each as JSON
    inputs: list[Path]  #: the files that were read
    fields: dict[str, Field]  #: by key, those of files and arrays that hold through the run

    def changed_values(self, stored: str, same_seed: bool = True) -> Iterator[str]:
        """Name what differs from the `VALUES` of a run of the same scenario, of any length.

        Under another seed the webs and the sites may be other draws, and are not compared.
        """
        theirs, ours = json.loads(stored), json.loads(self.attributes[VALUES])
        for part, digest in theirs["parts"].items() if same_seed else ():
            if ours["parts"].get(part) != digest:
                yield f"{part} have changed"
        for key in theirs["read_once"] | ours["read_once"]:
            if theirs["read_once"].get(key) != ours["read_once"].get(key):
                yield f"the values of {key} have changed"
        for key in theirs["layers"] | ours["layers"]:
            first, stop, digest = theirs["layers"].get(key, (0, 0, ""))
            if key not in self.fields or self.fields[key].digest(range(first, stop)) != digest:
                yield f"the values of {key} have changed, or their dates"


def origin_of(
    loaded: Loaded,
    scenario: Scenario,
    community: Community,
    balances: Balances,
    fields: SiteFields,
    clock: Clock,
    read_once: dict[str, str],
) -> Origin:
    """`scenario` is the loaded one with its seed, and `read_once` has the other fields' digests."""
    keys = resolved(scenario.model_copy(update={"sweep": None}))
    # What a traits file, a graph or a default gave is spelt out too.
    keys["species"] = {name: resolved(own) for name, own in community.union.nodes(data=True)}
    for name in ("capacity", "connectivity"):
        keys["landscape"][name] = resolved(fields.by_name[name][None].form)
    watched = {
        key + ".times" * depth: part
        for key, field in fields.by_key.items()
        for depth, part in enumerate(field.parts)
        if part.digests is not None
    }
    sites, interactions = _sites_digest(fields), list(map(interactions_of, community.webs))
    models = zone_models(scenario)
    parts = {
        "the dates": clock.start and clock.start.calendar,  # which a field may have given
        "the species or their traits": keys["species"],
        "the links or their traits": [sorted(web.edges(data=True)) for web in community.webs],
        "the interactions": list(map(sorted, interactions)),
        "the nutrients or their order": [own.name for model in models for own in model.reservoirs],
        "the sites or their places": [sites, _places(fields.landscape.space)],
    }
    values = {
        "parts": {name: _digest(part) for name, part in parts.items()},
        "read_once": read_once,
        "layers": {
            key: [
                field.schedule.used.start,
                field.schedule.used.stop,
                field.digest(field.schedule.used),
            ]
            for key, field in watched.items()
        },
    }
    attributes = {
        "scenario": json.dumps(keys, ensure_ascii=False),
        "versions": versions(),
        "input_sha256": json.dumps({n: file_digest(path) for n, path in loaded.inputs.items()}),
        "sites_sha256": sites,
        VALUES: json.dumps(values),
    }
    if any(balances):
        attributes[ECOPATH] = json.dumps(balances, ensure_ascii=False)
    if any(interactions):
        attributes[INTERACTIONS] = json.dumps(interactions, ensure_ascii=False)
    if scenario.zones:
        webs = [
            {"species": list(web), "links": list(web.edges(data=True))} for web in community.webs
        ]
        attributes["zone_webs"] = json.dumps(webs, ensure_ascii=False)
    name = loaded.path.stem if loaded.path else "Food web"
    return Origin(name, attributes, list(loaded.inputs.values()), watched)


def _digest(value: Any) -> str:
    return digest_of([json.dumps(value, sort_keys=True).encode()])


def _places(space: Grid | Network) -> list[Any]:
    """The coordinate system, and the names and coordinates of patches."""
    system = space.crs and _system_name(space.crs)
    if isinstance(space, Grid):
        return [system]
    return [system, space.names, *(space.columns[axis].tolist() for axis in "xy" if space.placed)]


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
