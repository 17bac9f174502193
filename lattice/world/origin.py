"""What a run records of its own making."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lattice.results.history import versions
from lattice.scenario.provenance import digest_of, file_digest, resolved
from lattice.scenario.schema import Scenario
from lattice.space.grid import Grid
from lattice.world.community import Community
from lattice.world.terrain import Terrain


def provenance(
    scenario: Scenario, community: Community, terrain: Terrain, files: Mapping[str, Path]
) -> dict[str, str]:
    """The resolved scenario, the versions and the inputs' digests, each as JSON."""
    keys = resolved(scenario.model_copy(update={"sweep": None}))
    # What a traits file, a graph or a default gave is spelt out too.
    keys["species"] = {name: resolved(own) for name, own in community.union.nodes(data=True)}
    for name in ("capacity", "connectivity"):
        keys["landscape"][name] = resolved(terrain.fields[name][None].form)
    found = {
        "scenario": json.dumps(keys, ensure_ascii=False),
        "versions": versions(),
        "input_sha256": json.dumps({name: file_digest(path) for name, path in files.items()}),
        "sites_sha256": _sites_digest(terrain),
    }
    if scenario.zones:
        webs = [
            {"species": list(web), "links": list(web.edges(data=True))} for web in community.webs
        ]
        found["zone_webs"] = json.dumps(webs, ensure_ascii=False)
    return found


def _sites_digest(terrain: Terrain) -> str:
    """What a file beside a raster, or a later layer's NoData, could change unseen."""
    space = terrain.landscape.space
    if isinstance(space, Grid):
        parts = [np.array(space.frame).tobytes()]
    else:
        parts = [part.tobytes() for part in (space.tails, space.heads, space.weights)]
    return digest_of([*parts, terrain.landscape.inside.tobytes(), terrain.zone_of_site.tobytes()])
