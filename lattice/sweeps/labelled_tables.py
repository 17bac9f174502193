"""A sweep's series by region and the like, case by case and against the control."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.journeys import ROUNDING
from lattice.analysis.labelled import (
    MOST_ROWS,
    best_forms,
    by_dimensions,
    heading_for,
    labelled_places,
    labelled_series,
    title_of,
    unit_in_words,
)
from lattice.results.variables import IN_TONNES, LABELLED_STOCKS, STOCK_TONNES
from lattice.sweeps.bounds import Bounds, within
from lattice.sweeps.comparison import compared_along, control_of
from lattice.sweeps.effects import SLIGHT, control_label, effects_by_case, period_of
from lattice.sweeps.labelled import labelled_means
from lattice.sweeps.pooling import draws_of, groups, pooled, pooling_legend
from lattice.sweeps.tables import Table, change_text, window_text, with_interval
from lattice.texts import number


def labelled_measures(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """The means in their best forms, with the species last. There are none if units differ.

    A species that a sound run lacks has 0 of each, as has one whose amount is only rounding.
    """
    if " or " in summary.attrs["abundance_unit"]:
        return {}
    means, measures = labelled_means(summary), {}
    for name in best_forms(summary, [name for name in labelled_series(summary) if name in means]):
        values = means[name].transpose(..., "species")
        stocks = summary[STOCK_TONNES if name in IN_TONNES.values() else "total"].max("time")
        is_telling = abs(values) >= ROUNDING * stocks
        measures[name] = values.where(is_telling, 0).where(values.notnull().any("species"))
    return measures


def labelled_tables(
    summary: xr.Dataset, control: Any = None, along: str | None = None, brief: bool = False
) -> Iterator[tuple[str, Table]]:
    """For each set of dimensions, a heading and a row for each label, species and case.

    If `brief` and anything changes, only that has rows. Barriers are left to `journey_tables`.
    """
    measures = labelled_measures(summary)
    against = control_of(summary, control, along) if compared_along(summary) else None
    for dimensions, names in by_dimensions(measures).items():
        if "barrier" in dimensions:
            continue
        columns = {title_of(name): measures[name] for name in names}
        units = ", ".join(f"{title_of(n)} in {_unit(summary, n, measures[n])}" for n in names)
        legend = f"Means {window_text(summary)}: {units}."
        shown = np.ones([summary.sizes[d] for d in (*dimensions, "species")], bool)
        if brief and against:
            by_measure = (effects_by_case(v, *against, shown.ndim) for v in columns.values())
            slight = np.all([e.is_slight for cases in by_measure for e in cases.values()], axis=0)
            if not slight.all():
                shown = ~slight
        if not shown.all():
            legend += f" What stays within {SLIGHT:.0%} in all cases is left out."
        yield heading_for(dimensions), case_table(summary, columns, legend, against, shown)


def _unit(summary: xr.Dataset, name: str, means: xr.DataArray) -> str:
    unit = unit_in_words(summary, name)
    return unit if name in LABELLED_STOCKS else f"{unit} a {period_of(means)}"


def case_table(
    summary: xr.Dataset,
    columns: dict[str, xr.DataArray],
    legend: str,
    against: tuple[str, int] | None,
    shown: NDArray[np.bool_],
) -> Table:
    """Some measures by their titles, with their changes. `shown` is along their last dimensions."""
    measures = list(columns.values())
    header = [*map(str, measures[0].dims[-shown.ndim :]), "case"]
    labels = len(header)
    for title in columns:
        header += [title, "change"] if against else [title]
    legend += f" {pooling_legend(summary)}"
    if against:
        legend += f" Changes are against {control_label(summary, *against)!r}."
    rows = _rows(measures, shown, against, draws_of(summary).sound)
    return Table(header, list(islice(rows, MOST_ROWS)), legend, labels)


def _pooled_amounts(values: xr.DataArray) -> xr.DataArray:
    """The `pooled` values. Only the interval of a net amount may reach below 0."""
    statistics = pooled(values)
    return statistics if (values < 0).any() else within(statistics, Bounds(0, np.inf))


def _rows(
    measures: list[xr.DataArray],
    shown: NDArray[np.bool_],
    against: tuple[str, int] | None,
    usual: int,
) -> Iterator[list[str]]:
    """A case that lacks a label has no row."""
    inner = shown.ndim
    statistics = [_pooled_amounts(values) for values in measures]
    effects = [effects_by_case(values, *against, inner) if against else {} for values in measures]
    cases = {
        case: [of_measure[place].to_numpy() for of_measure in statistics]
        for case, place in groups(statistics[0], statistics[0].dims[: -inner - 1])
    }
    of_one_run = measures[0][(0,) * (measures[0].ndim - inner)]
    for labels, place in labelled_places(of_one_run):
        if not shown[place]:
            continue
        for case, by_measure in cases.items():
            if all(np.isnan(values[place][0]) for values in by_measure):
                continue
            row = [*labels, case]
            for values, by_case in zip(by_measure, effects, strict=True):
                row.append(with_interval(values[place], number, usual))
                if against:
                    row.append(change_text(by_case[case], place, usual) if case in by_case else "")
            yield row
