"""The keys of a web, its species and its links."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import networkx as nx
from pydantic import BeforeValidator, Field, PlainValidator, create_model, model_validator

from lattice.limits import MAX_REAL, MAX_SPECIES
from lattice.scenario.event_keys import Names
from lattice.scenario.field_forms import SiteField
from lattice.scenario.migration_keys import SeasonSettings
from lattice.scenario.plain import as_list
from models.foodweb.interactions import Kind
from models.foodweb.traits import LinkTraits, Traits
from models.record import Record


def _path_or_graph(value: Any) -> Any:
    if not isinstance(value, str | nx.Graph):
        raise ValueError("it must be a path")
    return value


PathOrGraph = Annotated[Any, PlainValidator(_path_or_graph)]


def _pairs_or_graph(value: Any) -> Any:
    if isinstance(value, nx.Graph):
        return value
    if not isinstance(value, list) or not value:
        raise ValueError('write a list of pairs, such as [["grass", "hare"]]')
    for number, link in enumerate(value, start=1):
        is_pair = isinstance(link, list) and len(link) == 2
        if not (is_pair and all(type(end) in (str, int) for end in link)):
            raise ValueError(f"link {number}, {link!r}, must be a pair of names")
    return value


class DrawnWeb(Record):
    """The table `niche` or `cascade`."""

    species: int = Field(ge=2, le=MAX_SPECIES)
    connectance: float = Field(gt=0, lt=0.5)
    tolerance: float | None = Field(None, ge=0)
    seed: int | None = Field(None, ge=0, lt=2**64)  #: by default the scenario's


_Masses = Annotated[
    list[Annotated[float, Field(ge=1e-100, le=1e100)]], Field(min_length=2, max_length=2)
]


class RickerWeb(Record):
    """The table `ricker`."""

    producers: int = Field(ge=1)
    consumers: int = Field(ge=1)
    producer_mass: _Masses = Field(default_factory=lambda: [10.0, 1e3])
    consumer_mass: _Masses = Field(default_factory=lambda: [100.0, 1e6])
    optimal_ratio: float = Field(100.0, ge=1e-30, le=1e30)
    width: float = Field(2.0, ge=0, le=100)
    cutoff: float = Field(0.01, gt=0, lt=1)
    seed: int | None = Field(None, ge=0, lt=2**64)  #: by default the scenario's

    @model_validator(mode="after")
    def _check(self) -> "RickerWeb":
        if self.producers + self.consumers > MAX_SPECIES:
            raise ValueError(f"that is past the limit of {MAX_SPECIES:,} species")
        if any(least > most for least, most in (self.producer_mass, self.consumer_mass)):
            raise ValueError("write each range of masses as [least, most]")
        return self


class EcopathFiles(Record):
    """The table `ecopath`. Rpath's model table has all that the last four would give."""

    model: str
    diet: str
    landings: str | None = None
    discards: str | None = None
    detritus_fate: str | None = None
    discard_fate: str | None = None


WEB_SOURCES = ("file", "links", "ecopath", "niche", "cascade", "ricker", "chain")
_Names = Annotated[list[str], BeforeValidator(as_list)]


class WebSettings(Record):
    """The `[web]` table."""

    file: PathOrGraph = None
    links: Annotated[Any, PlainValidator(_pairs_or_graph)] = None
    ecopath: EcopathFiles | None = None
    niche: DrawnWeb | None = None
    cascade: DrawnWeb | None = None
    ricker: RickerWeb | None = None
    chain: int | None = Field(None, ge=1, le=MAX_SPECIES)
    direction: Literal["resource-to-consumer", "consumer-to-resource"] = "resource-to-consumer"
    name: str | None = None
    sheet: str | None = None
    traits: str | None = None
    negative: Literal["link", "no-link"] | None = None
    rename: dict[str, str] | None = None
    leave_out: _Names | None = None
    nonliving: _Names | None = None
    interactions: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> "WebSettings":
        if sum(getattr(self, source) is not None for source in WEB_SOURCES) != 1:
            raise ValueError(
                "give exactly one of `file`, `links`, `ecopath`, `niche`, `cascade`, `ricker` and "
                "`chain`"
            )
        edits = (self.negative, self.rename, self.leave_out, self.nonliving, self.interactions)
        if self.file is None and self.links is None and any(edit is not None for edit in edits):
            raise ValueError(
                "`negative`, `rename`, `leave_out`, `nonliving` and `interactions` are for `file` "
                "and `links`"
            )
        return self


class NicheSettings(Record):
    """A table `niche.AXIS`. Another table or a file of traits may give the rest of a Gaussian."""

    optimum: float | None = None
    tolerance: float | None = Field(None, gt=0)
    range: list[float] | None = Field(None, min_length=4, max_length=4)

    @model_validator(mode="after")
    def _check(self) -> "NicheSettings":
        if (self.range is None) == (self.optimum is None and self.tolerance is None):
            raise ValueError("give either `optimum` and `tolerance`, or `range`")
        if self.range and self.range != sorted(self.range):
            raise ValueError("`range` must rise, as [least, best from, best until, most]")
        return self


#: In place of a species' name, for all that do not say otherwise.
EVERYONE = "*"


class SpeciesSettings(Traits):
    """A `[species.NAME]` table."""

    initial: SiteField | None = None
    niche: dict[str, NicheSettings] | None = None
    suitability: SiteField | None = None
    connectivity: SiteField | None = None
    seasons: list[SeasonSettings] | None = Field(None, min_length=1, max_length=12)


class LinkSettings(LinkTraits):
    """A `[[links]]` table."""

    resource: str
    consumer: str


class _InteractionKeys(Record):
    kind: Kind | None = None
    to: Names = None
    strength: float | None = Field(None, ge=0, le=MAX_REAL)  #: by default 1
    file: str | None = None

    @model_validator(mode="after")
    def _check(self) -> "_InteractionKeys":
        given = self.model_fields_set
        if self.file is None:
            is_sound = {"kind", "from", "to"} <= given
        else:
            is_sound = given.isdisjoint({"from", "to"})
        if not is_sound:
            raise ValueError("give it either `kind`, `from` and `to`, or a `file` that has them")
        return self


if TYPE_CHECKING:
    InteractionSettings = _InteractionKeys
else:  # no class statement can name the key `from`
    InteractionSettings = create_model(
        "InteractionSettings",
        __base__=_InteractionKeys,
        __doc__="An `[[interactions]]` table.",
        **{"from": (Names, None)},
    )
