"""Each species' seasons, checked, and their ranges as fields of the run."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError, some
from lattice.limits import MAX_REAL
from lattice.results.community import map_variables
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import SiteField
from lattice.scenario.schema import Scenario
from lattice.space.grid import Grid
from lattice.world.clock import Clock
from lattice.world.fields.by_species import for_species, has_placeholder, require_rows
from lattice.world.fields.field import Bounds, Field, refuse_area
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import source_name
from lattice.world.sites.landscape import SiteFields

_WEIGHTS = Bounds(0, MAX_REAL, kind="density", blank_is_zero=True)
_ALL_YEAR = frozenset(range(1, 13))
_SHORTEST_MONTH = 28 * 86400
_MOVES_SEARCHED = 5000  # for one that skips a season


class Season(NamedTuple):
    """The months in which one species belongs in one range."""

    species: int
    key: str  #: in the scenario
    field: str  #: the name of its range
    months: frozenset[int]

    def holds(self, step: int, clock: Clock, every: int) -> bool:
        """Whether it has the move that ends a step, which stands for `every` steps."""
        return self.months == _ALL_YEAR or clock.date(max(step - every, 0)).month in self.months

    def spells(self) -> list[list[int]]:
        """Its runs of months, of which one may go over New Year. All year long has no such run."""
        spells = []
        for month in sorted(self.months):
            if (month - 2) % 12 + 1 not in self.months:
                spells.append([month])
                while (following := spells[-1][-1] % 12 + 1) in self.months:
                    spells[-1].append(following)
        return spells


def range_forms(web: nx.DiGraph) -> Iterator[tuple[str, SiteField]]:
    """The key and the value of each range that is the same for whichever species has it."""
    for name, seasons in web.nodes(data="seasons", default=()):
        for number, season in enumerate(seasons):
            if not has_placeholder(season.range):
                yield key_path(("species", name, "seasons", number, "range")), season.range


def build_seasons(
    scenario: Scenario, web: nx.DiGraph, fields: SiteFields, reader: FieldReader, findings: Findings
) -> tuple[list[Season], SiteFields]:
    """The seasons that have no fault, and the fields with their ranges."""
    if not nx.get_node_attributes(web, "seasons"):
        return [], fields
    by_name, by_key, seasons = dict(fields.by_name), dict(fields.by_key), []
    for species, (name, variable) in enumerate(zip(web, map_variables(web), strict=True)):
        of_species = []
        for number, settings in enumerate(web.nodes[name].get("seasons", ())):
            key = key_path(("species", name, "seasons", number))
            months = frozenset(settings.months or _ALL_YEAR)
            season = Season(species, key, f"range_{variable}_{number + 1}", months)
            of_species.append(season)
            with findings.about(f"{key}.range"):
                form = for_species(settings.range, name, web, reader.sources.loaded)
                field = _read_range(f"{key}.range", form, name, fields.landscape.inside, reader)
                if season.field in by_name:
                    raise LatticeError(f"its map is {season.field}, as an axis is. Rename that.")
                by_name[season.field], by_key[f"{key}.range"] = {None: field}, field
                seasons.append(season)
        if of_species:
            with findings.about(key_path(("species", name, "seasons"))):
                _require_a_way(scenario, web.nodes[name].get("travel_speed"), fields)
                _require_apart(of_species)
                _require_met(of_species, scenario, reader.clock)
    return seasons, replace(fields, by_name=by_name, by_key=by_key)


def _read_range(
    key: str, form: SiteField, species: str, inside: NDArray[np.bool_], reader: FieldReader
) -> Field:
    refuse_area(form)
    require_rows(form, species, reader.sources)
    field = reader.read(key, form, _WEIGHTS, species)
    field.count_gaps_as_zero()
    least, most = field.extremes()
    field.require_bounds((least, most), inside)
    if not most[inside].any():
        raise LatticeError(
            f"{source_name(form)} is above 0 at no site, so there is nowhere to go. Check that it "
            f"lies on the landscape, which has {reader.space}, and holds the centre of a cell."
        )
    if least[inside].all():
        reader.notes.append(
            f"{key} is above 0 at every site, so nobody travels. Make it 0 outside the range."
        )
    return field


def _require_a_way(scenario: Scenario, speed: float | None, fields: SiteFields) -> None:
    if not isinstance(fields.landscape.space, Grid):
        raise LatticeError(
            "journeys lead from cell to cell, and this landscape has patches. Use a grid."
        )
    if scenario.migration.form in ("manuscript", "smooth"):
        raise LatticeError("they are for the distance form of migration. Leave out migration.form.")
    if speed is None:
        raise LatticeError("the species also needs a `travel_speed`, in km a day.")


def _require_apart(seasons: Sequence[Season]) -> None:
    for later, season in enumerate(seasons):
        for earlier in range(later):
            if shared := sorted(season.months & seasons[earlier].months):
                months = some([calendar.month_abbr[month] for month in shared], 12)
                raise LatticeError(
                    f"seasons {earlier + 1} and {later + 1} overlap in {months}. Give each its own "
                    "`months`."
                )


def _require_met(seasons: Sequence[Season], scenario: Scenario, clock: Clock) -> None:
    """Refuse steps that go past a whole season."""
    if all(season.months == _ALL_YEAR for season in seasons):
        return
    if scenario.start is None:
        raise LatticeError("`months` need dates. Give the scenario a `start`.")
    every = scenario.migration.every
    if clock.start is None or clock.seconds * every <= _SHORTEST_MONTH:
        return
    spells = [spell for season in seasons for spell in season.spells()]
    for step in range(0, scenario.steps, every)[:_MOVES_SEARCHED]:
        begins, ends = clock.date(step), clock.date(step + every)
        between = 12 * (ends.year - begins.year) + ends.month - begins.month - 1
        for spell in spells:
            if (spell[0] - begins.month - 1) % 12 + len(spell) <= between:
                shorter = "step_length" if every == 1 else "step_length or migration.every"
                raise LatticeError(
                    f"step {step + 1:,} would skip the season of {month_span(spell)}, since a "
                    f"step belongs to the month in which it begins. Shorten {shorter}, to a "
                    "month at most."
                )


def month_span(spell: Sequence[int]) -> str:
    """For example 'May to Sep'."""
    return " to ".join(dict.fromkeys(calendar.month_abbr[spell[end]] for end in (0, -1)))
