"""A scenario's inputs and numbers, checked and turned into plain arrays.

Each step goes on past its faults with what is sound, so that the user hears of all at once.
"""

import gc
from collections.abc import Sequence
from functools import partial

import networkx as nx

from lattice.errors import Findings
from lattice.inputs.maps.netcdf_files import many_reads
from lattice.results.variables import BY_REGION
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import SiteField, with_factors
from lattice.scenario.loading import Loaded
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.clock import WITHOUT_YEAR_0, Clock, make_clock
from lattice.world.community.niches import check_niches, niches_of, own_map_forms
from lattice.world.community.webs import Community, build_community
from lattice.world.cover.binding import bind_cover, read_cover
from lattice.world.events.dates import settle_dates
from lattice.world.events.disturbances import build_disturbances
from lattice.world.events.harvests import Harvest, build_harvests, catchable, harvest_forms
from lattice.world.fields.by_species import has_placeholder, without_repeats
from lattice.world.fields.reader import FieldReader
from lattice.world.migration.barriers import build_barriers
from lattice.world.migration.checks import check_dispersal
from lattice.world.migration.form import settle_form
from lattice.world.migration.pairs import count_recorded_pairs
from lattice.world.migration.seasons import Season, build_seasons, range_forms
from lattice.world.origin import origin_of
from lattice.world.reading.sources import Sources
from lattice.world.reading.space import choose_space
from lattice.world.regions.binding import bind_regions
from lattice.world.rules.balances import pools_in
from lattice.world.rules.checks import check_records, check_rules
from lattice.world.rules.model_time import counts_seconds, settle_steps
from lattice.world.rules.zones import make_zones, runs_in_years, shared_units, zone_key
from lattice.world.sites.landscape import check_written_bounds, landscape_forms, read_site_fields
from lattice.world.sites.species_maps import with_own_maps
from lattice.world.size import Execution, measure, shortages
from lattice.world.starts import Start, StartForm, recorded_reservoirs, start_forms
from lattice.world.world import World

_MANY_LINKS = 100_000
_BY_BARRIER = 6  # numbers in a record: the crossings both ways and the deaths, also in tonnes


@many_reads()
def bind_world(loaded: Loaded, seed: int, execution: Execution, findings: Findings) -> World:
    """Raise a `LatticeError` if `findings` has or gains any fault."""
    # The webs, under their rules.
    community = build_community(loaded, seed, findings)
    web = community.union if community else nx.DiGraph()
    if web.number_of_edges() > _MANY_LINKS:
        gc.collect()  # graphs refer to themselves, so those that the web was copied from linger
    scenario = _with_rules_settled(loaded, seed, community, findings)
    models = zone_models(scenario)
    units = shared_units(models)

    # Space and time, and the fields in them.
    starts = start_forms(loaded, web, units, findings)
    forms = _all_forms(scenario, starts, web)
    reader = _field_reader(loaded, scenario, forms, findings)
    scenario = settle_dates(scenario, reader.clock, findings)
    classes = read_cover(scenario, web, reader, findings)
    outlines = classes.outline(reader.space) if classes else {}
    fields = read_site_fields(scenario, reader, outlines, findings)
    landscape = fields.landscape
    harvests: list[Harvest] = []
    seasons: list[Season] = []
    if community and landscape.sites:
        harvests, fields = build_harvests(scenario, web, fields, reader, findings)
        fields = with_own_maps(web, fields, reader, findings)
        seasons, fields = build_seasons(scenario, web, fields, reader, findings)
    cover, fields = bind_cover(classes, scenario, web, fields, reader, findings)
    if loaded.is_sound("landscape", "axes"):
        check_niches(scenario, models, web, fields.by_name, findings)
    niches = niches_of(web.nodes, fields.by_name, scenario.landscape.combine, cover.names)
    regions = bind_regions(scenario.output.regions, landscape, reader, forms, findings)

    # Whether it fits, before anything is allocated for each species at each site.
    caught = catchable(harvests, models, community) if community else set()
    labelled = len(BY_REGION) * len(regions.names) if regions else 0
    labelled += _BY_BARRIER * len(scenario.barriers or ())
    size_with = partial(measure, scenario, community, fields, niches, cover, len(caught), execution)
    size = size_with(labelled)
    lacking = shortages(size, execution)
    findings.faults += lacking
    if lacking or not community or not landscape.sites:
        findings.raise_faults(loaded.path)
    assert community

    # Who lives where, and what happens to them.
    step_seconds = reader.clock.seconds
    zones = make_zones(models, community, niches, fields.zone_of_site, seed, step_seconds, caught)
    disturbances = build_disturbances(scenario, web, zones, landscape, reader, findings)
    start = Start(forms=starts, web=web, zones=zones, fields=fields, reader=reader)
    start.check(findings)
    levels = recorded_reservoirs(loaded, models, landscape, reader, findings)
    if scenario.migration.by_distance and _is_placed(loaded, findings):
        check_dispersal(scenario, web, landscape, findings)
    barriers = []
    if _is_placed(loaded, findings):
        barriers = build_barriers(scenario, web, landscape, reader, findings)
    findings.raise_faults(loaded.path)

    # Pairs and cut faces can be counted only now that the landscape is known to be sound.
    pairs = count_recorded_pairs(scenario, web, landscape)
    if pairs or barriers:
        size = size_with(labelled, pairs, [placed.barrier for placed in barriers])
        findings.faults += shortages(size, execution)

    balances = [zone.model.balance(zone.context.web) for zone in zones]
    with findings.about("zones"):
        pools = pools_in(balances)
    findings.raise_faults(loaded.path)
    reader.sources.forget()
    return World(
        scenario=scenario,
        clock=reader.clock,
        web=web,
        units=units,
        fields=fields,
        niches=niches,
        cover=cover,
        narrow=cover.narrow(web, landscape.inside.shape),
        zones=zones,
        balances=balances,
        pools=pools,
        disturbances=disturbances,
        harvests=harvests,
        regions=regions,
        seasons=seasons,
        barriers=barriers,
        start=start,
        levels=levels,
        origin=origin_of(loaded, scenario, community, balances, fields, reader),
        folder=execution.folder,
        size=size,
        notes=list(without_repeats(findings.notes)),
    )


def _with_rules_settled(
    loaded: Loaded, seed: int, community: Community | None, findings: Findings
) -> Scenario:
    """The scenario with its seed, its form of migration and its rules' steps."""
    scenario = loaded.scenario.model_copy(update={"seed": seed})
    if community and loaded.is_sound("model") and loaded.is_sound("zones"):
        scenario = settle_form(scenario, community, findings)
        scenario = settle_steps(scenario, findings)
        check_rules(scenario, community, findings)
    check_records(scenario, findings)
    return scenario


def _all_forms(
    scenario: Scenario, starts: Sequence[StartForm], web: nx.DiGraph
) -> list[tuple[str, SiteField]]:
    """Every field with its key, in the order in which they may give the landscape its grid."""
    forms: list[tuple[str, SiteField | None]] = list(landscape_forms(scenario))
    for number, zone in enumerate(scenario.zones, start=1):
        forms.append((zone_key(number, "where"), zone.where))
    forms += dict(starts).items()
    for number, disturbance in enumerate(scenario.disturbances, start=1):
        for key, form in (("where", disturbance.where), ("add", disturbance.add)):
            if not has_placeholder(form):
                forms.append((f"disturbances[{number}].{key}", form))
    forms += harvest_forms(scenario)
    forms += [(key_path(("species", name, key)), form) for name, key, form in own_map_forms(web)]
    forms += range_forms(web)
    return [(key, part) for key, form in forms if form is not None for part in with_factors(form)]


def _field_reader(
    loaded: Loaded, scenario: Scenario, forms: list[tuple[str, SiteField]], findings: Findings
) -> FieldReader:
    """A reader into the scenario's space and time. If it has no space, nothing can go on."""
    sources = Sources(loaded, findings.notes)
    space = choose_space(sources, forms, findings)
    if space is None:
        check_written_bounds(scenario, findings)
        findings.raise_faults(loaded.path)
    assert space
    assert scenario.seed is not None
    _check_step_length(loaded, scenario, findings)
    clock = Clock()
    calendar = _calendar(scenario, sources)
    with findings.about("start"):
        length = scenario.step_length or "1 year"
        clock = make_clock(scenario.start, length, calendar, scenario.steps)
    return FieldReader(sources, space, clock, scenario.steps, scenario.seed, findings.notes, {})


def _check_step_length(loaded: Loaded, scenario: Scenario, findings: Findings) -> None:
    """Say if it is needed and missing, or given and of no use."""
    models, by_distance = zone_models(scenario), scenario.migration.by_distance
    if runs_in_years(models):
        return
    if scenario.step_length:
        is_used = scenario.start or by_distance or scenario.harvests
        if not (is_used or any(map(counts_seconds, models))):
            findings.notes.append("`step_length` has no effect without `start`.")
    elif loaded.is_sound("step_length"):
        if by_distance:
            findings.faults.append(
                'step_length is missing, and movement in km a year needs it: "1 year", say.'
            )
        elif scenario.start is not None:
            findings.faults.append('step_length is missing, and `start` needs it: "30 days", say.')


def _calendar(scenario: Scenario, sources: Sources) -> str:
    """The scenario's calendar, or else that of its first map with dates, if that has its start."""
    if scenario.calendar:
        return scenario.calendar
    if scenario.start is not None:
        parts = (part for _, form in landscape_forms(scenario) for part in with_factors(form))
        of_maps = sources.calendar(parts)
        if of_maps and not (scenario.start.startswith("-") and of_maps in WITHOUT_YEAR_0):
            return of_maps
    return "proleptic_gregorian"


def _is_placed(loaded: Loaded, findings: Findings) -> bool:
    """Whether the landscape has no fault. A faulty raster may have held its coordinate system."""
    is_faulty = any(fault.startswith("landscape") for fault in findings.faults)
    return loaded.is_sound("landscape") and not is_faulty
