"""Series with dimensions besides time and species, such as those by region."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np
import xarray as xr

from lattice.analysis.sites import keys_of, ratio
from lattice.analysis.stocks import PER_AREA
from lattice.results.variables import (
    IN_TONNES,
    LABELLED_STOCKS,
    REGION_CATCH,
    REGION_CATCH_TONNES,
    REGION_TONNES,
    REGION_TOTAL,
    SERIES_DIMENSIONS,
)
from lattice.texts import change, number
from models.state import Floats

#: A table is cut after so many rows, which is more than any page or terminal shows.
MOST_ROWS = 2000
_TITLES = {
    REGION_TOTAL: "abundance",
    REGION_TONNES: "abundance",
    REGION_CATCH: "catch",
    REGION_CATCH_TONNES: "catch",
}


def labelled_series(data: xr.Dataset) -> list[str]:
    """Those that a run, a sweep or a comparison has. A habitat axis may have such a name."""
    return [
        name
        for name, dimensions in SERIES_DIMENSIONS.items()
        if name in data and set(dimensions) <= set(data[name].dims)
    ]


def summarised_series(run: xr.Dataset) -> list[str]:
    """A run's, without any that `output.record` asked for. Those are as large as maps."""
    return [name for name in labelled_series(run) if name not in keys_of(run)["output"]["record"]]


def by_dimensions(names: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    """Some series, by the dimensions that they have besides time and species."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        further = tuple(d for d in SERIES_DIMENSIONS[name] if d != "species")
        groups.setdefault(further, []).append(name)
    return groups


def heading_for(dimensions: Iterable[str]) -> str:
    """For example 'By barrier and direction'."""
    return f"By {' and '.join(dimensions)}"


def file_stem_for(dimensions: Iterable[str]) -> str:
    """For example 'by_barrier_and_direction'."""
    return heading_for(dimensions).lower().replace(" ", "_")


def in_best_form(data: xr.Dataset, name: str) -> str:
    """The name of a quantity in tonnes if all runs have those, and else in the runs' unit."""
    tonnes = IN_TONNES.get(name, name)
    if name not in data or tonnes not in data or "species" not in data[tonnes].dims:
        return name
    has_gaps = (data[tonnes].isnull() & data[name].notnull()).any()
    return name if has_gaps else tonnes


def best_forms(data: xr.Dataset, names: list[str]) -> list[str]:
    """Each quantity once, `in_best_form`."""
    spare = set()
    for plain, tonnes in IN_TONNES.items():
        if plain in names and tonnes in names:
            spare.add(tonnes if in_best_form(data, plain) == plain else plain)
    return [name for name in names if name not in spare]


def title_of(name: str) -> str:
    """What a series is called in a table."""
    return _TITLES.get(name, name.replace("_", " "))


def unit_in_words(data: xr.Dataset, name: str) -> str:
    """The unit of a series, as it reads after "in"."""
    symbol, unit = data[name].attrs["units"], str(data.attrs["abundance_unit"])
    if symbol == "t":
        return "tonnes"
    if symbol in PER_AREA:
        return f"{unit} summed over the sites"
    return "units of biomass" if unit == "biomass" else unit


def labelled_places(values: xr.DataArray) -> Iterator[tuple[list[str], tuple[int, ...]]]:
    """The labels of each place in an array, and its index."""
    labels = [values[dimension].to_numpy().tolist() for dimension in values.dims]
    for place in np.ndindex(values.shape):
        yield [str(along[n]) for along, n in zip(labels, place, strict=True)], place


def labelled_tables(run: xr.Dataset) -> Iterator[tuple[str, list[str], list[list[str]], str]]:
    """For each set of dimensions a heading, a header, the rows, and what their amounts are.

    Barriers are left to `journey_tables`.
    """
    for dimensions, names in by_dimensions(best_forms(run, summarised_series(run))).items():
        if "barrier" in dimensions:
            continue
        columns: dict[str, tuple[Floats, Callable[[float], str]]] = {}
        legend = []
        for name in names:
            series = run[name].transpose("time", *dimensions, "species")
            title, unit = title_of(name), unit_in_words(run, name)
            if name in LABELLED_STOCKS:
                start, end = series[0].to_numpy(), series[-1].to_numpy()
                columns["at the start"], columns["at the end"] = (start, number), (end, number)
                columns["change"] = ratio(end - start, start), change
                legend.append(f"{title.capitalize()}, in {unit}.")
            else:
                columns[title] = series.to_numpy().sum(axis=0), number
                legend.append(f"{title.capitalize()} of the whole run, in {unit}.")
        rows = [
            [*labels, *(text(float(values[place])) for values, text in columns.values())]
            for labels, place in islice(labelled_places(series[0]), MOST_ROWS)
        ]
        yield heading_for(dimensions), [*dimensions, "species", *columns], rows, " ".join(legend)
