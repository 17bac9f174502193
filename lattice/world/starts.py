"""Who lives where at the start."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from lattice.errors import Findings, LatticeError, counted, some
from lattice.results.dataset import open_run, record_at
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import FromFile, Gradient, SiteField, Uniform
from lattice.scenario.loading import Loaded
from lattice.space.landscape import Landscape
from lattice.world.fields import FieldReader, written_numbers
from lattice.world.terrain import abundance_bounds
from lattice.world.zones import Units, Zone, shared_units
from models.habitat import Habitat
from models.state import Floats, site_rows


def start_forms(
    loaded: Loaded, web: nx.DiGraph, units: Units, findings: Findings
) -> list[tuple[str, SiteField | None]]:
    """The key and the field of each species' start. None leaves it to the rule."""
    settings, ends = loaded.scenario.initial, units.lead.default_start
    shared, recorded = settings.abundance, {}
    if settings.run is not None:
        with findings.about("initial.run"):
            recorded = dict(_recorded(loaded, settings.run, settings.step, units))
        shared = shared or Uniform(uniform=[0, 0])
        _note_differences(web, list(recorded), findings.notes)
    shared = shared or (ends and Uniform(uniform=list(ends)))
    forms: list[tuple[str, SiteField | None]] = []
    for name, own in web.nodes(data="initial"):
        if own is not None:
            forms.append((key_path(("species", name, "initial")), own))
        else:
            forms.append(
                ("initial.run", recorded[name])
                if name in recorded
                else ("initial.abundance", shared)
            )
    return forms


def _recorded(
    loaded: Loaded, folder: str, step: int | None, units: Units
) -> Iterator[tuple[str, FromFile]]:
    with open_run(loaded.input(folder)) as run:
        if (theirs := run.attrs["abundance_unit"]) != units.name:
            raise LatticeError(f"{folder} holds {theirs}, and this model takes {units.name}.")
        maps = run["abundance"].isel(time=record_at(run, step))
        for number, name in enumerate(run["species"].to_numpy().tolist()):
            yield name, FromFile(file=maps.isel(species=number))


def _note_differences(web: nx.DiGraph, recorded: list[str], notes: list[str]) -> None:
    own = nx.get_node_attributes(web, "initial")
    groups = {
        "these species of the run are not in the web": [n for n in recorded if n not in web],
        "these species start from their own `initial` instead": [n for n in recorded if n in own],
        "these species are not in the run, and start from initial.abundance or 0": [
            name for name in web if recorded and name not in recorded and name not in own
        ],
    }
    notes += [f"initial.run: {text}: {some(names)}." for text, names in groups.items() if names]


def read_amounts(
    key: str,
    form: SiteField,
    units: Units,
    landscape: Landscape,
    reader: FieldReader,
    stream: str = "",
) -> Floats:
    """A field of abundances at each site, in the state's unit. NoData is 0."""
    values = reader.read_once(stream or key, form, abundance_bounds(units), landscape.inside)
    for value in written_numbers(form) if units.whole and not isinstance(form, Gradient) else ():
        if value % 1:
            raise LatticeError(
                f"{value:g} is not a whole number of individuals. "
                'Round it, or use scheme = "mean-field".'
            )
    if empty := np.count_nonzero(np.isnan(values)):
        reader.notes.append(f"{key}: NoData starts at 0, at {counted(empty, 'site')}.")
    values = np.nan_to_num(values)
    if units.whole and isinstance(form, FromFile) and (values % 1).any():
        reader.notes.append(f"{key}: fractions were rounded to whole individuals.")
    return values * units.scale


def fit_to_zones(values: Floats, species: int, zones: Sequence[Zone]) -> None:
    """Round one species' abundances where they are whole, and clear them where it cannot live."""
    for zone in zones:
        sites = slice(None) if len(zones) == 1 else zone.sites
        if species not in zone.species:
            values[sites] = 0
        elif zone.model.is_whole:
            values[sites] = np.rint(values[sites])


def build_start(
    forms: list[tuple[str, SiteField | None]],
    web: nx.DiGraph,
    zones: Sequence[Zone],
    habitats: Sequence[Habitat],
    landscape: Landscape,
    reader: FieldReader,
    findings: Findings,
) -> Floats:
    """The state, as `site_rows`. The `habitats` are those of the first step."""
    units, state = (
        shared_units([zone.model for zone in zones]),
        site_rows(len(web), landscape.sites),
    )
    for zone, habitat in zip(zones, habitats, strict=False):
        resting = zone.model.resting_state(zone.context, habitat)
        state[np.ix_(zone.species, zone.sites)] = resting[:, : len(zone.sites)]
    last: tuple[SiteField | None, Floats] = (None, np.zeros(0))  # a shared raster is read once
    for number, (name, (key, form)) in enumerate(zip(web, forms, strict=True)):
        with findings.about(key):
            if form is not None:
                if form is not last[0] or isinstance(form, Uniform):
                    stream = key_path(("species", name, "initial")) * isinstance(form, Uniform)
                    last = (form, read_amounts(key, form, units, landscape, reader, stream))
                state[number, : landscape.sites] = last[1]
            fit_to_zones(state[number], number, zones)
    return state
