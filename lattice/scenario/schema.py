"""The keys of a scenario, with their types, bounds and defaults."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache, reduce
from operator import getitem
from typing import TYPE_CHECKING, Annotated, Any, Literal

import networkx as nx
import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from lattice.errors import LatticeError, suggest
from lattice.limits import MAX_BARRIERS, MAX_STEPS, MAX_ZONES
from lattice.movement.settings import Allometry, MigrationSettings
from lattice.scenario.cover_keys import ClassSettings, CoverSettings
from lattice.scenario.event_keys import DisturbanceSettings, HarvestSettings, Multipliers
from lattice.scenario.explain import explain
from lattice.scenario.field_forms import FORMS, Constant, SiteField
from lattice.scenario.migration_keys import BarrierSettings, SeasonSettings
from lattice.scenario.plain import as_list, as_plain
from lattice.scenario.region_keys import RegionSettings
from lattice.scenario.sweep_keys import SampleSettings, SweepSettings
from lattice.scenario.time_keys import Calendar, written_date, written_length
from lattice.scenario.web_keys import (
    EVERYONE,
    DrawnWeb,
    EcopathFiles,
    InteractionSettings,
    LinkSettings,
    NicheSettings,
    PathOrGraph,
    RickerWeb,
    SpeciesSettings,
    WebSettings,
)
from models.bioenergetic.nutrients import NutrientSettings
from models.consumer_resource.encounter import Encounter
from models.foraging_arena.settings import FleetSettings
from models.record import Record
from models.registry import RULES
from models.rule import Rule

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(Record)  # pydantic has no public name for it

_DEFAULT_RULE = next(iter(RULES))


class InitialSettings(Record):
    """The `[initial]` table."""

    abundance: SiteField | None = None
    run: str | None = None
    step: int | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _check(self) -> "InitialSettings":
        if self.step is not None and self.run is None:
            raise ValueError("`step` picks a record of `run`, which is missing")
        return self


class CurrentSettings(Record):
    """The table `landscape.current`, in m/s."""

    east: SiteField = Constant(value=0)
    north: SiteField = Constant(value=0)

    @model_validator(mode="before")
    @classmethod
    def _check(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            raise ValueError("give it two fields, as { east = ..., north = ... }")
        return value


class LandscapeSettings(Record):
    """The `[landscape]` table."""

    shape: list[Annotated[int, Field(ge=1)]] | None = Field(None, min_length=2, max_length=2)
    grid: SiteField | None = None
    boundary: Literal["closed", "torus", "globe", "open"] = "closed"
    neighbours: Literal[4, 8] = 4
    network: PathOrGraph = None
    directed: bool = False
    sites: str | None = None
    crs: str | None = None
    cell_size: float | None = Field(None, ge=1e-6, le=1e4)
    mask: SiteField | None = None
    capacity: SiteField | None = None
    connectivity: SiteField | None = None
    environment: SiteField | None = None
    axes: dict[str, SiteField] | None = None
    combine: Literal["product", "minimum"] | None = None
    current: CurrentSettings | None = None
    cover: CoverSettings | None = None

    @property
    def is_grid(self) -> bool:
        """Whether the sites are cells, and not patches."""
        return self.network is None and self.sites is None

    @model_validator(mode="after")
    def _check(self) -> "LandscapeSettings":
        if self.is_grid:
            kind, foreign = "grid", ["directed"]
        else:
            kind = "landscape of patches"
            foreign = ["boundary", "current", "grid", "neighbours", "shape"]
        defaults = type(self).model_fields
        for key in foreign:
            if getattr(self, key) != defaults[key].default:
                raise ValueError(f"`{key}` means nothing on a {kind}. Leave it out")
        return self


def rule_settings(value: Any) -> Rule:
    """A `[model]` table as its rule's record, with the fields that are no numbers parsed."""
    if not isinstance(value, dict):
        raise ValueError("it must be a table")
    rule = value.get("rule", _DEFAULT_RULE)
    if not isinstance(rule, str) or rule not in RULES:
        raise ValueError(f"there is no rule {rule!r}. {suggest(str(rule), RULES)}")
    keys = as_plain(value)
    for field in RULES[rule](**value).field_keys.values():
        form = _field_at(list(field.path), field.value)
        if not isinstance(field.value, int | float):
            *tables, last = field.path
            reduce(getitem, tables, keys)[last] = form
    return RULES[rule](**keys)


def _field_at(path: list[str], value: Any) -> SiteField:
    """Parse a field within as many tables, so that a fault has its whole path."""
    kind: Any = SiteField
    for key in reversed(path):
        kind, value = dict[str, kind], {key: value}
    return reduce(getitem, path, _adapter(kind).validate_python(value))


def field_form(value: Any) -> SiteField:
    """A field that stands outside a scenario."""
    if value is None:
        raise LatticeError("value = None: use a number or a map.")
    return checked(lambda keys: _field_at(["value"], keys["value"]), {"value": value})


def _bare_graph(value: Any) -> Any:
    return {"links": value} if isinstance(value, nx.Graph) else value


_adapter = cache(TypeAdapter)
Model = Annotated[Rule, PlainValidator(rule_settings)]
Web = Annotated[WebSettings, BeforeValidator(_bare_graph)]


class ZoneSettings(Record):
    """A `[[zones]]` table."""

    where: SiteField
    model: Model | None = None
    web: Web | None = None

    @model_validator(mode="after")
    def _check(self) -> "ZoneSettings":
        if self.model is None and self.web is None:
            raise ValueError("give the zone a `model`, a `web` or both")
        return self


class OutputSettings(Record):
    """The `[output]` table."""

    folder: str | None = None
    every: int = Field(10, ge=1)
    record: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    regions: RegionSettings | None = None


def _parameter(value: Any) -> Any:
    if not isinstance(value, str | int | float) or value != value or value in (np.inf, -np.inf):
        raise ValueError("use a number, text, true or false")
    return value


class _BriefHelp(ModelMetaclass):
    """Keeps pydantic's members and its signature of every key out of a class's `help`."""

    def __dir__(cls) -> list[str]:
        return []

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter("keys", inspect.Parameter.VAR_KEYWORD)])

    @__signature__.setter
    def __signature__(cls, _: Any) -> None:
        """Pydantic sets its own when the class is first used."""


class Scenario(Record, metaclass=_BriefHelp):
    """A scenario whose keys have been checked, for `simulate`, `Simulation` or `sweep`.

    It takes the keys of a scenario file, with dicts for its tables, and has them as attributes. A
    networkx graph may stand for a web or a network, and an array or DataArray for any field (a
    map). The manual's page "Scenario keys" (docs/scenario.md) has every key and its default.

    - `steps`, `seed`: the number of time steps, which is required, and the random seed.
    - `start`, `step_length`, `calendar`: the first date, a step such as "1 year", the calendar.
    - `web`: who eats whom. It is required, unless the rule is "none".
    - `species`, `links`: the traits of species, by name, and those of feeding links.
    - `interactions`: effects other than feeding, such as facilitation.
    - `initial`: the abundances at step 0.
    - `landscape`: the grid or the patches, and maps such as the carrying capacity.
    - `model`: the rule of births, deaths and feeding within a site, and its parameters.
    - `zones`: parts of the landscape with a rule or a web of their own.
    - `migration`: how species move between sites.
    - `barriers`: roads and fences, and lines at which crossings are counted.
    - `disturbances`, `harvests`: events such as fires, and hunting or fishing that goes on.
    - `parameters`: values for your own Python processes.
    - `output`: where the run is written, how often it is recorded, further maps, and regions.
    - `sweep`: the cases, replicates or samples of an experiment.

    Args:
        **keys: those above.

    Raises:
        LatticeError: for unknown keys and wrong values. Files are not read until it is run.

    Examples:
        >>> scenario = lattice.Scenario(steps=20, web={"chain": 2}, landscape={"shape": [4, 6]})
        >>> scenario.model.rule, scenario.output.every  # the defaults
        ('self-organized', 10)
        >>> lattice.simulate(scenario).abundance.shape  # records, species, rows, columns
        (3, 2, 4, 6)
    """

    seed: int | None = Field(None, ge=0, lt=2**64)
    steps: int = Field(ge=0, le=MAX_STEPS)
    start: Annotated[str | None, PlainValidator(written_date)] = None
    step_length: Annotated[str | None, PlainValidator(written_length)] = None
    calendar: Calendar | None = None
    web: Web
    species: dict[str, SpeciesSettings] = Field(default_factory=dict)
    links: list[LinkSettings] = Field(default_factory=list)
    interactions: list[InteractionSettings] | None = None
    initial: InitialSettings = InitialSettings()
    landscape: LandscapeSettings = LandscapeSettings()
    model: Model = rule_settings({})
    zones: list[ZoneSettings] = Field(default_factory=list, max_length=MAX_ZONES)
    migration: MigrationSettings = MigrationSettings()
    barriers: list[BarrierSettings] | None = Field(None, max_length=MAX_BARRIERS)
    disturbances: list[DisturbanceSettings] = Field(default_factory=list)
    harvests: list[HarvestSettings] | None = None
    parameters: dict[str, Annotated[Any, PlainValidator(_parameter)]] | None = None
    output: OutputSettings = OutputSettings()
    sweep: SweepSettings | None = None

    def __init__(self, /, **keys: Any) -> None:
        try:
            keys = _with_rule(with_bare_species(as_plain(keys)))
            super().__init__(**_with_inherited_models(keys))
        except ValidationError as error:
            raise SchemaError(error) from None


def zone_models(scenario: Scenario) -> list[Rule]:
    """The rule of each zone."""
    return [scenario.model, *(zone.model or scenario.model for zone in scenario.zones)]


def with_bare_species(keys: dict[str, Any]) -> dict[str, Any]:
    """Without a local rule no web is needed: the `[species.NAME]` tables can name the species."""
    model, species = keys.get("model"), keys.get("species")
    ruleless = isinstance(model, dict) and model.get("rule") == "none"
    if ruleless and isinstance(species, dict) and (names := [n for n in species if n != EVERYONE]):
        keys.setdefault("web", nx.empty_graph(names, nx.DiGraph))
    return keys


def _with_rule(keys: dict[str, Any]) -> dict[str, Any]:
    """An Ecopath model is run by the foraging-arena rule, unless another is named."""
    web = keys.get("web")
    if isinstance(web, dict) and "ecopath" in web:
        model = keys.setdefault("model", {})
        if isinstance(model, dict):
            model.setdefault("rule", "foraging-arena")
    return keys


def _with_inherited_models(keys: dict[str, Any]) -> dict[str, Any]:
    """A zone under the scenario's own rule takes the keys of `[model]` that it does not set."""
    model, zones = keys.get("model", {}), keys.get("zones")
    if not (isinstance(model, dict) and isinstance(zones, list)):
        return keys
    rule = model.get("rule", _DEFAULT_RULE)
    for zone in zones:
        of_zone = zone.get("model") if isinstance(zone, dict) else None
        if isinstance(of_zone, dict) and of_zone.get("rule", rule) == rule:
            zone["model"] = RULES.get(str(rule), Rule).in_zone(model, of_zone)
    return keys


class SchemaError(LatticeError):
    """Faults of a scenario's keys and values. `places` has the path of keys to each."""

    def __init__(self, error: ValidationError) -> None:
        details = explain(error, KEYS)
        super().__init__(*(message for _, message in details))
        self.places = [place for place, _ in details]

    def __reduce__(self) -> tuple[Any, ...]:
        return LatticeError, self.args


def _inner_tables() -> dict[str, list[type[Record]]]:
    """The records of the tables within `[model]`. Two rules may give theirs one name."""
    tables: dict[str, list[type[Record]]] = {}
    for rule in RULES.values():
        for key, field in rule.model_fields.items():
            if isinstance(field.default, Record):
                tables.setdefault(key, []).append(type(field.default))
    return tables


#: The keys of each table. "" is the top level, and "field" any field written as a table.
KEYS: dict[str, list[str]] = {
    table: [key for record in records for key in record.model_fields]
    for table, records in dict[str, Any](
        {"": [Scenario]},
        web=[WebSettings],
        species=[SpeciesSettings],
        initial=[InitialSettings],
        landscape=[LandscapeSettings],
        model=RULES.values(),
        migration=[MigrationSettings],
        walk_distance=[Allometry],
        jump_distance=[Allometry],
        current=[CurrentSettings],
        output=[OutputSettings],
        regions=[RegionSettings],
        links=[LinkSettings],
        interactions=[InteractionSettings],
        zones=[ZoneSettings],
        disturbances=[DisturbanceSettings],
        multiply=[Multipliers],
        harvests=[HarvestSettings],
        barriers=[BarrierSettings],
        seasons=[SeasonSettings],
        sweep=[SweepSettings],
        sample=[SampleSettings],
        ecopath=[EcopathFiles],
        fleets=[FleetSettings],
        niche=[DrawnWeb],
        cascade=[DrawnWeb],
        ricker=[RickerWeb],
        nutrients=[NutrientSettings],
        encounter=[Encounter],
        axis=[NicheSettings],
        field=FORMS,
        cover=[CoverSettings],
        cover_class=[ClassSettings],
        **_inner_tables(),
    ).items()
}


def checked(build: Callable[[Any], Any], keys: Mapping[str, Any], *place: str) -> Any:
    """A record that stands outside a scenario, with its faults told as those of a table."""
    try:
        return build(as_plain(keys))
    except ValidationError as error:
        raise LatticeError(*(text for _, text in explain(error, KEYS, place))) from None


def checked_traits(kind: type[Record], given: Mapping[str, Any], *place: str) -> dict[str, Any]:
    """Traits as their record takes them. NaN, as graphs from tables have it, gives nothing."""
    if not given:
        return {}
    traits = {
        key: value
        for key, value in as_plain(given).items()
        if not (isinstance(value, float) and np.isnan(value))
    }
    record = checked(lambda keys: kind(**keys), traits, *place)
    return {key: getattr(record, key) for key in traits}
