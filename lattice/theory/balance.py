"""An Ecopath model's balanced table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.sites import described
from lattice.errors import Findings, LatticeError, warn_of
from lattice.scenario.loading import Draft, Source, load, read_keys
from lattice.scenario.schema import zone_models
from lattice.world.community.webs import build_community
from models.foraging_arena.balance import Balance, balance_of, balanced_levels
from models.foraging_arena.review import imbalances
from models.foraging_arena.rule import ForagingArena
from models.state import Floats

_STOCK, _FLOW, _RATE = "t km-2", "t km-2 yr-1", "yr-1"


class Balanced(NamedTuple):
    """A balance, with the `notes` on it. Any `faults` say why the model cannot run."""

    table: xr.Dataset
    notes: list[str]
    faults: list[str]


def balance(
    scenario: Source, *, overrides: Mapping[str, Any] | None = None, zone: int = 0
) -> xr.Dataset:
    """Find the unknowns of a scenario's Ecopath model, as a run would.

    In the balance, each group's production is all accounted for by predation, catch, gain of
    biomass and other deaths. An unbalanced model is returned too, with a warning for each group
    that keeps it from running.

    Args:
        scenario: as for `simulate`. It needs no steps and no landscape.
        overrides: keys to replace, such as `{"species.Deer.catch": 0.1}`.
        zone: the number of one of its `[[zones]]`, from 1, to balance that zone's web.

    Returns:
        A dataset by `group`.

        - `type`, `trophic_level`, and `biomass` in t/km².
        - `pb` and `qb`: production and consumption over biomass, per year.
        - `ee`: the ecotrophic efficiency, the share of production that is eaten, caught or
          accumulated.
        - `other_mortality` and `fishing_mortality`: pb (1 − ee), and catch over biomass, per year.
        - `unassimilated`: the share of the food that is not assimilated.
        - `catch` (landings and discards) and `accumulation` (gain of biomass), in t/km² a year.

    Raises:
        LatticeError: if the rule is not foraging-arena, or the unknowns cannot be found.

    Examples:
        The catch implies 0.4 t/km² of deer, which eat a fifth of the grass that grows:

        >>> groups = {"grass": {"biomass": 50, "pb": 1}, "deer": {"ee": 0.5, "pb": 0.4, "qb": 25}}
        >>> groups["deer"]["catch"] = 0.08
        >>> table = lattice.balance({"web": {"links": [["grass", "deer"]]}, "species": groups})
        >>> table.biomass.values.round(2), table.ee.values.round(2)
        (array([50. ,  0.4]), array([0.2, 0.5]))
    """
    table, notes, faults = balanced(scenario, overrides or {}, zone)
    warn_of(notes + faults, stacklevel=2)
    return table


def balanced(source: Source, overrides: Mapping[str, Any], zone: int) -> Balanced:
    """The table of a scenario's Ecopath balance, with what there is to say of it."""
    findings = Findings()
    keys, path = read_keys(source, findings.notes)
    model_keys = keys.setdefault("model", {})
    if isinstance(model_keys, dict) and not zone:
        model_keys.setdefault("rule", ForagingArena().rule)
    loaded = load(Draft({"steps": 0} | keys, path), overrides, findings)
    community = build_community(loaded, loaded.scenario.seed or 0, findings)
    findings.raise_faults(path)
    assert community
    if zone not in range(len(community.webs)):
        raise LatticeError(f"zone = {zone}: the scenario has {len(community.webs) - 1} [[zones]].")
    model, web = zone_models(loaded.scenario)[zone], community.webs[zone]
    if not isinstance(model, ForagingArena):
        raise LatticeError(f"The {model.rule} rule has no balance. The foraging-arena rule has.")
    with findings.about():
        groups = balance_of(web)
    findings.raise_faults(path)
    with np.errstate(all="ignore"):
        table = _table(groups, balanced_levels(web))
        return Balanced(table, [*findings.notes, *model.remarks(web)], list(imbalances(groups)))


def _table(groups: Balance, levels: Floats) -> xr.Dataset:
    variables = {
        "type": xr.Variable("group", groups.kinds, {"long_name": "type of the group"}),
        "trophic_level": described("group", levels, "trophic level"),
        "biomass": described("group", groups.biomass, "biomass", _STOCK),
        "pb": described("group", groups.pb, "production over biomass", _RATE),
        "qb": described("group", groups.qb, "consumption over biomass", _RATE),
        "ee": described("group", groups.ee, "ecotrophic efficiency"),
        "other_mortality": described("group", groups.mortality, "PB (1 - EE)", _RATE),
        "fishing_mortality": described(
            "group", groups.catch / groups.biomass, "catch over biomass", _RATE
        ),
        "unassimilated": described("group", groups.unassimilated, "share of the food"),
        "catch": described("group", groups.catch, "landings and discards", _FLOW),
        "accumulation": described("group", groups.accumulation, "gain of biomass", _FLOW),
    }
    return xr.Dataset(variables, {"group": groups.names})
