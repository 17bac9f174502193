"""What a run records of its own making."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lattice.results.history import versions
from lattice.scenario.loading import Loaded
from lattice.scenario.provenance import digest_of, file_digest, resolved
from lattice.scenario.schema import Scenario
from lattice.space.grid import Grid
from lattice.world.community import Community
from lattice.world.site_fields import SiteFields


class Origin(NamedTuple):
    """Where a run comes from."""

    name: str  #: of the scenario
    attributes: dict[str, str]  #: the resolved scenario, the versions and the digests, each as JSON
    inputs: list[Path]  #: the files that were read


def origin_of(
    loaded: Loaded, scenario: Scenario, community: Community, fields: SiteFields
) -> Origin:
    """`scenario` is the loaded one with its seed."""
    files = loaded.inputs
    keys = resolved(scenario.model_copy(update={"sweep": None}))
    # What a traits file, a graph or a default gave is spelt out too.
    keys["species"] = {name: resolved(own) for name, own in community.union.nodes(data=True)}
    for name in ("capacity", "connectivity"):
        keys["landscape"][name] = resolved(fields.by_name[name][None].form)
    found = {
        "scenario": json.dumps(keys, ensure_ascii=False),
        "versions": versions(),
        "input_sha256": json.dumps({name: file_digest(path) for name, path in files.items()}),
        "sites_sha256": _sites_digest(fields),
    }
    if scenario.zones:
        webs = [
            {"species": list(web), "links": list(web.edges(data=True))} for web in community.webs
        ]
        found["zone_webs"] = json.dumps(webs, ensure_ascii=False)
    return Origin(loaded.path.stem if loaded.path else "Food web", found, list(files.values()))


def _sites_digest(fields: SiteFields) -> str:
    """What a file beside a raster, or a later layer's NoData, could change unseen."""
    space = fields.landscape.space
    if isinstance(space, Grid):
        parts = [np.array(space.frame).tobytes()]
    else:
        parts = [part.tobytes() for part in (space.tails, space.heads, space.weights)]
    return digest_of([*parts, fields.landscape.inside.tobytes(), fields.zone_of_site.tobytes()])
