"""Check a scenario and everything that it names, once, and turn it into plain arrays."""

import gc
import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, suggest
from lattice.inputs.maps.netcdf_files import many_reads
from lattice.results.dataset import earlier_seed
from lattice.results.extent import extent_of
from lattice.results.variables import CATCH, FLUXES, MOBILITY, SUITABILITY
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import SiteField, with_factors
from lattice.scenario.loading import Loaded, Source, load
from lattice.scenario.schema import Scenario, zone_models
from lattice.space.landscape import Landscape
from lattice.space.network import Network
from lattice.world.clock import WITHOUT_YEAR_0, Clock, make_clock
from lattice.world.community.niches import (
    Niche,
    check_niches,
    niches_of,
    note_idle_niches,
    own_map_forms,
)
from lattice.world.community.webs import build_community
from lattice.world.ecopath import Balances, balanced_biomass, balances_of, pools_in, review_ecopath
from lattice.world.events.dates import settle_dates
from lattice.world.events.disturbances import Disturbance, build_disturbances
from lattice.world.events.harvests import (
    Harvest,
    build_harvests,
    catchable,
    harvest_forms,
    note_idle_quotas,
)
from lattice.world.fields.by_species import has_placeholder, without_repeats
from lattice.world.fields.reader import FieldReader
from lattice.world.migration.checks import check_dispersal
from lattice.world.migration.form import settle_form
from lattice.world.origin import Origin, origin_of
from lattice.world.reading.sources import Sources
from lattice.world.reading.space import choose_space
from lattice.world.review.movement import review_dispersal
from lattice.world.review.networks import note_dilution
from lattice.world.rules.checks import check_rules
from lattice.world.rules.model_time import counts_seconds, note_model_time, settle_steps
from lattice.world.rules.nutrients import check_nutrients
from lattice.world.rules.presence import Presence
from lattice.world.rules.zones import (
    Units,
    Zone,
    has_own_clock,
    holds_densities,
    make_zones,
    shared_units,
    zone_key,
)
from lattice.world.sites.landscape import (
    SiteFields,
    check_written_bounds,
    landscape_forms,
    read_site_fields,
)
from lattice.world.sites.species_maps import with_own_maps
from lattice.world.size import Size, less_what_is_stored, measure, shortages
from lattice.world.starts import Start, recorded_levels, start_forms
from models.state import Floats

_MANY_LINKS = 100_000


@dataclass(frozen=True, kw_only=True)
class World:
    """All that a run is made from. Running changes none of it."""

    scenario: Scenario  #: with its seed
    clock: Clock
    web: nx.DiGraph  #: the union of the zones'
    units: Units
    fields: SiteFields
    niches: list[Niche]  #: of the web's species
    zones: list[Zone]
    balances: Balances
    pools: set[str]  #: the species that are detritus
    disturbances: list[Disturbance]
    harvests: list[Harvest]
    start: Start
    levels: dict[str, Floats]  #: of the reservoirs that start from another run's
    origin: Origin
    folder: Path | None  #: None keeps the records in memory
    size: Size
    notes: list[str]
    cycle: int | None = None  #: in a spin-up, how many of the first steps' conditions it repeats

    def like(self, step: int) -> int:
        """The step whose fields and seasons another has. A spin-up's steps end with step 0."""
        return (step - 1) % self.cycle + 1 if self.cycle else step

    @property
    def seed(self) -> int:
        assert self.scenario.seed is not None
        return self.scenario.seed

    @property
    def landscape(self) -> Landscape:
        return self.fields.landscape

    @cached_property
    def whole_sites(self) -> NDArray[np.bool_]:
        """Whether each site holds whole individuals."""
        return np.array([zone.model.is_whole for zone in self.zones])[self.fields.zone_of_site]

    @cached_property
    def weight(self) -> Floats | None:
        """Each site's area over the mean, if densities move by distance among unequal sites."""
        areas, models = self.landscape.areas, [zone.model for zone in self.zones]
        if areas is None or not (self.scenario.migration.by_distance and holds_densities(models)):
            return None
        return areas / areas.mean() if np.ptp(areas) else None

    def summed(self, abundance: Floats) -> Floats:
        """The amount at all sites, which are the last axis."""
        if self.weight is None:
            return abundance.sum(axis=-1)
        return np.einsum("...i,i", abundance, self.weight)

    @property
    def has_catch(self) -> bool:
        """Whether anything can be caught."""
        return any(zone.context.caught for zone in self.zones)

    @cached_property
    def areas(self) -> Floats | None:
        """Each site's km², if they are known and not just assumed."""
        areas, space = self.landscape.areas, self.landscape.space
        assumed = isinstance(space, Network) and "area" not in space.columns
        return areas if areas is not None and not assumed and (areas > 0).all() else None

    @property
    def tonnes(self) -> Floats | None:
        """What one unit of abundance comes to at each site, if that is known."""
        return self.areas if self.units.per_area else None

    @cached_property
    def presence(self) -> Presence:
        consumers = [prey > 0 for _, prey in self.web.in_degree]
        balanced = balanced_biomass(self.balances, list(self.web))
        models = [zone.model for zone in self.zones]
        return Presence(models, consumers, balanced, self.fields.zone_of_site)

    @property
    def label(self) -> str:
        """The rules, for titles."""
        return "; ".join(dict.fromkeys(zone.model.label for zone in self.zones))


@many_reads()
def build_world(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    fallback_folder: Path | None = None,
    threads: int = 1,
    resume: bool = False,
    will_run: bool = True,
) -> World:
    """Read everything, or raise a `LatticeError` with every fault that was found.

    The run will go to `folder`, else to the scenario's own, else to `fallback_folder`. Without a
    seed of its own it draws one, or with `resume` takes that of the folder's run. Only a world that
    `will_run` must fit this machine.
    """
    findings = Findings()
    loaded = load(source, overrides or {}, findings)
    folder = output_folder(loaded, folder, fallback_folder)
    seed = loaded.scenario.seed
    seed = earlier_seed(folder) if seed is None and resume and folder else seed
    seed = secrets.randbits(63) if seed is None else seed
    scenario = loaded.scenario.model_copy(update={"seed": seed})

    community = build_community(loaded, seed, findings)
    web = community.union if community else nx.DiGraph()
    if web.number_of_edges() > _MANY_LINKS:
        gc.collect()  # graphs refer to themselves, so those that the web was copied from linger
    if community and loaded.is_sound("model") and loaded.is_sound("zones"):
        scenario = settle_steps(settle_form(scenario, community, findings), findings)
        check_rules(scenario, community, findings)
        check_nutrients(scenario, community, findings)
    models = zone_models(scenario)
    units = shared_units(models)
    _check_records(scenario, findings)
    starts = start_forms(loaded, web, units, findings)
    sources = Sources(loaded, findings.notes)
    space = choose_space(sources, _all_forms(scenario, starts, web), findings)
    if space is None:
        check_written_bounds(scenario, findings)
        findings.raise_faults(loaded.path)
    assert space
    clock = _clock(scenario, sources, findings)
    scenario = settle_dates(scenario, clock, findings)
    digests: dict[str, str] = {}
    reader = FieldReader(sources, space, clock, scenario.steps, seed, findings.notes, digests)
    fields = read_site_fields(scenario, reader, findings)
    landscape = fields.landscape
    harvests: list[Harvest] = []
    if community and landscape.sites:
        harvests, fields = build_harvests(scenario, web, fields, reader, findings)
        fields = with_own_maps(web, fields, reader, findings)
    if loaded.is_sound("landscape", "axes"):
        check_niches(scenario, models, web, fields.by_name, findings)
    niches = niches_of(web.nodes, fields.by_name, scenario.landscape.combine)
    caught = catchable(harvests, models, community) if community else set()
    size = measure(scenario, community, fields, units, niches, len(caught), threads, bool(folder))
    if resume and folder and (stored := extent_of(folder)):
        size = less_what_is_stored(size, scenario, stored)
    findings.faults += (missing := shortages(size, folder) if will_run else [])
    if missing or not community or not landscape.sites:
        findings.raise_faults(loaded.path)
    assert community

    zones = make_zones(models, community, niches, fields.zone_of_site, seed, clock.seconds, caught)
    disturbances = build_disturbances(scenario, web, zones, landscape, reader, findings)
    start = Start(forms=starts, web=web, zones=zones, fields=fields, reader=reader)
    first_state = start.check(findings)
    levels = recorded_levels(loaded, models, landscape, reader, findings)
    placed = loaded.is_sound("landscape") and not any(
        f.startswith("landscape") for f in findings.faults
    )
    if scenario.migration.by_distance and placed:  # a faulty raster may have held the system
        check_dispersal(scenario, web, landscape, findings)
    findings.raise_faults(loaded.path)

    balances = balances_of(zones)
    with findings.about("zones"):
        pools = pools_in(balances)
    findings.notes += review_ecopath(scenario, zones, fields)
    review_dispersal(scenario, web, fields, zones, disturbances, first_state, findings)
    findings.raise_faults(loaded.path)
    findings.notes += note_model_time(scenario)
    findings.notes += note_dilution(scenario, landscape)
    findings.notes += note_idle_quotas(harvests, fields, zones, first_state)
    findings.notes += note_idle_niches(scenario, models, web, niches, fields.by_name)
    sources.forget()
    return World(
        scenario=scenario,
        clock=clock,
        web=web,
        units=units,
        fields=fields,
        niches=niches,
        zones=zones,
        balances=balances,
        pools=pools,
        disturbances=disturbances,
        harvests=harvests,
        start=start,
        levels=levels,
        origin=origin_of(loaded, scenario, community, balances, fields, clock, digests),
        folder=folder,
        size=size,
        notes=list(without_repeats(findings.notes)),
    )


def output_folder(
    loaded: Loaded, given: str | os.PathLike[str] | None, fallback: Path | None
) -> Path | None:
    """The folder that was given, else the scenario's own, else the fallback."""
    if given is not None:
        return Path(given).expanduser()
    own = loaded.scenario.output.folder
    return fallback if own is None else loaded.locate(own)


def _all_forms(
    scenario: Scenario, starts: list[tuple[str, SiteField | None]], web: nx.DiGraph
) -> list[tuple[str, SiteField]]:
    """Every field, in the order in which they may give the landscape its grid."""
    zones = [(zone_key(n, "where"), zone.where) for n, zone in enumerate(scenario.zones, 1)]
    events = [
        (f"disturbances[{number}].{key}", getattr(disturbance, key))
        for number, disturbance in enumerate(scenario.disturbances, start=1)
        for key in ("where", "add")
        if not has_placeholder(getattr(disturbance, key))
    ]
    forms = (*landscape_forms(scenario), *zones, *dict(starts).items(), *events)
    forms += tuple(harvest_forms(scenario))
    forms += tuple((key_path(("species", *place)), form) for *place, form in own_map_forms(web))
    return [(key, own) for key, form in forms if form is not None for own in with_factors(form)]


def _clock(scenario: Scenario, sources: Sources, findings: Findings) -> Clock:
    timed = has_own_clock(zone_models(scenario))
    missing = scenario.step_length is None and sources.loaded.is_sound("step_length")
    if scenario.migration.by_distance and missing and not timed:
        findings.faults.append(
            'step_length is missing, and movement in km a year needs it: "1 year", say.'
        )
    timed |= scenario.migration.by_distance
    if scenario.start is not None and missing and not timed:
        findings.faults.append('step_length is missing, and `start` needs it: "30 days", say.')
    timed |= any(map(counts_seconds, zone_models(scenario)))
    if scenario.step_length and not (scenario.start or timed or scenario.harvests):
        findings.notes.append("`step_length` has no effect without `start`.")
    calendar: str | None = scenario.calendar
    if scenario.start is not None:
        calendar = calendar or sources.calendar(
            own for _, form in landscape_forms(scenario) for own in with_factors(form)
        )
        if scenario.start[0] == "-" and not scenario.calendar and calendar in WITHOUT_YEAR_0:
            calendar = None
    with findings.about("start"):
        length = scenario.step_length or "1 year"
        return make_clock(scenario.start, length, calendar or "proleptic_gregorian", scenario.steps)
    return Clock()


def _check_records(scenario: Scenario, findings: Findings) -> None:
    own = (
        name
        for model in zone_models(scenario)
        for name in (*model.surveyed, *(kind.group for kind in model.reservoirs))
    )
    by_cell = [MOBILITY, *(FLUXES if scenario.landscape.is_grid else ())]
    offered = [*dict.fromkeys(own), *by_cell, CATCH, SUITABILITY]
    findings.faults += [
        f"output.record: the distance form of migration has no {name!r}. Leave it out."
        for name in scenario.output.record
        if name in by_cell and scenario.migration.by_distance
    ]
    findings.faults += [
        f"output.record: this model and landscape have no {name!r}. {suggest(name, offered)}"
        for name in scenario.output.record
        if name not in offered
    ]
