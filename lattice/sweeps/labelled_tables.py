"""A sweep's series by region and the like, case by case and against the control."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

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
from lattice.results.variables import LABELLED_STOCKS
from lattice.sweeps.comparison import compared_along, control_of
from lattice.sweeps.effects import control_label, effects_by_case, period_of
from lattice.sweeps.labelled import labelled_means
from lattice.sweeps.pooling import groups, pooled, pooling_legend
from lattice.sweeps.tables import Table, change_text, window_text, with_interval
from lattice.texts import number


def labelled_measures(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    """The means in their best forms, with the species last. There are none if units differ.

    A species that a sound run lacks has 0 of each.
    """
    if " or " in summary.attrs["abundance_unit"]:
        return {}
    means, measures = labelled_means(summary), {}
    for name in best_forms(summary, [name for name in labelled_series(summary) if name in means]):
        values = means[name].transpose(..., "species")
        measures[name] = values.fillna(0).where(values.notnull().any("species"))
    return measures


def labelled_tables(
    summary: xr.Dataset, control: Any = None, along: str | None = None
) -> Iterator[tuple[str, Table]]:
    """For each set of dimensions, a heading and a row for each label, species and case."""
    measures = labelled_measures(summary)
    against = control_of(summary, control, along) if compared_along(summary) else None
    for dimensions, names in by_dimensions(measures).items():
        header = [*dimensions, "species", "case"]
        labels = len(header)
        for name in names:
            header += [title_of(name), "change"] if against else [title_of(name)]
        units = ", ".join(f"{title_of(n)} in {_unit(summary, n, measures[n])}" for n in names)
        legend = f"Means {window_text(summary)}: {units}. {pooling_legend(summary)}"
        if against:
            legend += f" Changes are against {control_label(summary, *against)!r}."
        rows = _rows([measures[name] for name in names], len(dimensions) + 1, against)
        yield heading_for(dimensions), Table(header, list(islice(rows, MOST_ROWS)), legend, labels)


def _unit(summary: xr.Dataset, name: str, means: xr.DataArray) -> str:
    unit = unit_in_words(summary, name)
    return unit if name in LABELLED_STOCKS else f"{unit} a {period_of(means)}"


def _rows(
    measures: list[xr.DataArray], inner: int, against: tuple[str, int] | None
) -> Iterator[list[str]]:
    """The last so many dimensions are `inner` to a run. A case that lacks a label has no row."""
    statistics = [pooled(values) for values in measures]
    effects = [effects_by_case(values, *against, inner) if against else {} for values in measures]
    cases = {
        case: [of_measure[place].to_numpy() for of_measure in statistics]
        for case, place in groups(statistics[0], statistics[0].dims[: -inner - 1])
    }
    of_one_run = measures[0][(0,) * (measures[0].ndim - inner)]
    for labels, place in labelled_places(of_one_run):
        for case, by_measure in cases.items():
            if all(np.isnan(values[place][0]) for values in by_measure):
                continue
            row = [*labels, case]
            for values, by_case in zip(by_measure, effects, strict=True):
                row.append(with_interval(values[place], number))
                if against:
                    row.append(change_text(by_case[case], place) if case in by_case else "")
            yield row
