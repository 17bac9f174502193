"""A run's webs, rules and habitats, made again from its dataset."""

import json
from functools import cached_property
from typing import Any

import networkx as nx
import xarray as xr

from lattice.analysis.sites import Sites, balances_in, keys_of, rules_of
from lattice.errors import LatticeError
from lattice.inputs.webs.traits import TRAIT_VARIABLES
from lattice.scenario.event_keys import DisturbanceSettings
from lattice.scenario.time_keys import step_seconds
from lattice.world.community.niches import niches_of
from lattice.world.community.webs import Community, part_of
from lattice.world.conditions.habitats import Habitats
from lattice.world.cover.cover import names_in
from lattice.world.events.disturbances import laid_out
from lattice.world.rules.zones import make_zones, shared_units
from models.foodweb.interactions import INTERACTIONS, Interaction, set_interactions
from models.foodweb.traits import LinkTraits, Traits
from models.foraging_arena.tables import ECOPATH
from models.habitat import Habitat


def webs_of(run: xr.Dataset) -> Community:
    """The web of the run and of each zone, with their traits, among the dataset's species."""
    union = nx.DiGraph()
    names = run["species"].to_numpy().tolist()
    union.add_nodes_from(zip(names, _traits(run, Traits, len(names)), strict=True))
    ends = (run[end].to_numpy().tolist() for end in ("resource", "consumer"))
    links = zip(*ends, _traits(run, LinkTraits, run.sizes["link"]), strict=True)
    union.add_edges_from(link for link in links if link[0] in union and link[1] in union)
    webs = []
    for stored in json.loads(run.attrs.get("zone_webs", "[]")):
        web = nx.empty_graph(stored["species"], nx.DiGraph)
        web.add_edges_from(stored["links"])
        webs.append(part_of(union, web.subgraph(union)))
    webs = webs or [union]
    for web, tables in zip(webs, balances_in(run), strict=False):
        if tables:
            web.graph[ECOPATH] = tables
    for web, interactions in zip(webs, interactions_in(run), strict=False):
        set_interactions(web, interactions)
    return Community(union, webs)


def interactions_in(run: xr.Dataset) -> list[list[Interaction]]:
    """The interactions of each zone, or nothing if the run has none."""
    stored = json.loads(run.attrs.get(INTERACTIONS, "[]"))
    return [[Interaction(*link) for link in links] for links in stored]


def _traits(run: xr.Dataset, kind: Any, count: int) -> list[dict[str, Any]]:
    """The traits of each of `count` species or links, for the `kind` `Traits` or `LinkTraits`."""
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for trait in kind.model_fields:
        name = TRAIT_VARIABLES.get(trait, trait) if kind is Traits else trait
        if name not in run:
            continue
        for traits, value in zip(rows, run[name].to_numpy().tolist(), strict=True):
            if value == value:  # NaN stands for a trait that is not set
                traits[trait] = value
    return rows


class Recovered:
    """What is needed to ask a run's rules about its records."""

    def __init__(self, run: xr.Dataset, sites: Sites) -> None:
        self._run, self._sites = run, sites
        self._keys = keys = keys_of(run)
        if run["species"].to_numpy().tolist() != list(keys["species"]):
            raise LatticeError(
                "This needs all of the run's species. Select from its result instead."
            )
        self.community = webs_of(run)
        models = rules_of(run)
        seconds = step_seconds(keys.get("step_length"))
        cover = names_in({name: variable.attrs for name, variable in run.variables.items()})
        combine = keys["landscape"].get("combine")
        niches = niches_of(keys["species"], set(map(str, run)), combine, cover)
        self.zones = make_zones(models, self.community, niches, sites.zones, 0, seconds)
        self.scale = shared_units(models).scale

    @cached_property
    def _habitats(self) -> Habitats:
        disturbances = []
        for number, table in enumerate(self._keys["disturbances"], start=1):
            settings = DisturbanceSettings(**table | {"where": None, "add": None})
            where = self._sites.of(self._run[f"disturbance_{number}"]) > 0
            disturbances.append(laid_out(settings, self.community.union, where))
        return Habitats(self.zones, disturbances)

    def habitats(self, record: int) -> list[Habitat]:
        """Each zone's habitat, in the step of a record."""
        run = self._run
        fields = ["capacity", "environment"]
        fields += [name for zone in self.zones for name in zone.model.field_keys]
        for zone in self.zones:
            for niche in zone.niches:
                fields += niche.fields + niche.maps_of("mortality")
        maps = {name: run[name] for name in fields if name in run}
        values = {
            name: self._sites.of(cells[record] if "time" in cells.dims else cells)
            for name, cells in maps.items()
        }
        return self._habitats.at(int(run["step"][record]), values)
