"""What the cases of a sweep did to journeys and at barriers, as tables and as sentences."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.journeys import (
    EVERYWHERE,
    JOURNEY_LEGENDS,
    JOURNEY_TITLES,
    NET_FLOW_LEGEND,
    NOWHERE,
)
from lattice.analysis.labelled import in_best_form, unit_in_words
from lattice.errors import some
from lattice.movement.interface import ARRIVED, BARRIER_DEATHS, CROSSINGS, STRANDED
from lattice.results.variables import JOURNEY_DAYS, LOST, REGION_TONNES, REGION_TOTAL, STOCK_TONNES
from lattice.sweeps.comparison import compared_along, control_of
from lattice.sweeps.effects import effects_by_case, period_of
from lattice.sweeps.labelled import NET_COUNTED, counted_in_two_ways, who_and_where
from lattice.sweeps.labelled_tables import case_table, labelled_measures
from lattice.sweeps.pooling import draws_of, groups, pooled
from lattice.sweeps.sampling import SAMPLE
from lattice.sweeps.tables import Table, change_text
from lattice.texts import number

_MOST_CASES, _MOST_SPECIES, _MOST_PLACES = 12, 3, 4  # in the sentences


class _Measure(NamedTuple):
    """Its values end with the species, after any barrier."""

    title: str
    values: xr.DataArray
    unit: str


def journey_tables(
    summary: xr.Dataset, control: Any = None, along: str | None = None
) -> Iterator[tuple[str, Table]]:
    """A heading and a table for the journeys and for the barriers, without what is always 0."""
    against = control_of(summary, control, along) if compared_along(summary) else None
    if measures := _of_journeys(summary):
        legend = " ".join(filter(None, map(JOURNEY_LEGENDS.get, measures)))
        yield "Journeys", _table(summary, list(measures.values()), against, legend)
    if measures := _of_barriers(summary):
        remarks = ["Crossings are in both directions."]
        if BARRIER_DEATHS not in measures:
            remarks.append("None died at a barrier.")
        if CROSSINGS in measures and _has_gaps(summary, measures[CROSSINGS].values):
            remarks.append(
                "To count in a case without a barrier, give it one of resistance = 0 and "
                "mortality = 0."
            )
        if NET_COUNTED in summary and (summary[NET_COUNTED] > NOWHERE).any():
            remarks.append(NET_FLOW_LEGEND)
        remarks += _netting_remarks(summary)
        yield "Barriers", _table(summary, list(measures.values()), against, " ".join(remarks))


def _has_gaps(summary: xr.Dataset, values: xr.DataArray) -> bool:
    return bool((values.isnull() & (summary["error"] == "")).any())


def _table(
    summary: xr.Dataset, measures: list[_Measure], against: tuple[str, int] | None, remarks: str
) -> Table:
    runs = summary["error"].dims
    shown = np.any([(abs(measure.values) > 0).any(runs) for measure in measures], axis=0)
    columns = {measure.title: measure.values for measure in measures}
    units = ", ".join(f"{title} in {unit}" for title, _, unit in measures if unit)
    table = case_table(summary, columns, f"Means of the runs' last part: {units}.", against, shown)
    return table._replace(legend=f"{table.legend} {remarks}")


def _of_journeys(summary: xr.Dataset) -> dict[str, _Measure]:
    """Those that are not 0 throughout."""
    if LOST not in summary or " or " in summary.attrs["abundance_unit"]:
        return {}
    unit = _amount_unit(summary)
    yearly = f"{unit} a {period_of(summary[LOST])}"
    measures = {}
    for name, title in JOURNEY_TITLES.items():
        values = summary[in_best_form(summary, name)]
        if (abs(values) > 0).any():
            in_words = {JOURNEY_DAYS: "", STRANDED: unit}.get(name, yearly)
            measures[name] = _Measure(title, values, in_words)
    return measures


def _amount_unit(summary: xr.Dataset) -> str:
    in_tonnes = in_best_form(summary, LOST) != LOST
    return unit_in_words(summary, STOCK_TONNES if in_tonnes else "total")


def _of_barriers(summary: xr.Dataset) -> dict[str, _Measure]:
    """Those that are not 0 throughout. Nobody dies at a barrier in a run that lacks it."""
    means = labelled_measures(summary)
    if in_best_form(summary, CROSSINGS) not in means:
        return {}
    measures = {}
    for name, title in ((CROSSINGS, "crossings"), (BARRIER_DEATHS, "deaths")):
        form = in_best_form(summary, name)
        values = means[form]
        unit = f"{unit_in_words(summary, form)} a {period_of(values)}"
        if name == CROSSINGS:
            net = abs(values.sel(direction="forward") - values.sel(direction="back"))
            values = values.sum("direction", skipna=False).where(~_is_netted(summary), net)
        else:
            values = values.fillna(0).where(summary["error"] == "")
        if (values > 0).any():
            measures[name] = _Measure(title, values, unit)
    return measures


def _is_netted(summary: xr.Dataset) -> xr.DataArray:
    """By barrier and species: whether only the difference of the two directions can be compared.

    That would lose a journey there and back, and travellers always count one by one.
    """
    travels = (summary[ARRIVED] > 0).any(summary["error"].dims)
    return counted_in_two_ways(summary) & ~travels


def _netting_remarks(summary: xr.Dataset) -> list[str]:
    is_netted = _is_netted(summary)
    if not is_netted.any():
        return []
    return [
        f"For {who_and_where(is_netted)}, crossings are net: one direction less the other. Only "
        "that compares with open ground or a gap."
    ]


def journey_verdicts(
    summary: xr.Dataset, control: Any = None, along: str | None = None
) -> Iterator[str]:
    """For each case and species a sentence with the clear changes, and then any caution."""
    against = control_of(summary, control, along)
    journeys, barriers = _of_journeys(summary), _of_barriers(summary)
    if not (journeys or barriers):
        return
    journeys.pop(ARRIVED, None)  # which follow the stock
    others = summary["error"].drop_isel(dict([against]))
    cases = groups(others, [d for d in others.dims if d not in (SAMPLE, "replicate")])
    phrases: dict[str, dict[str, list[str]]] = {case: {} for case, _ in cases}
    measures = [*(_hindered(summary, measure) for measure in barriers.values()), *journeys.values()]
    for case, species, phrase in [
        *(found for measure in measures for found in _from_and_to(measure, against)),
        *_of_regions(summary, against),
    ]:
        phrases[case].setdefault(species, []).append(phrase)
    changed = [case for case in phrases if phrases[case]]
    for case in changed[:_MOST_CASES]:
        for species, parts in list(phrases[case].items())[:_MOST_SPECIES]:
            yield f"{case} — {species}: {'; '.join(parts)}."
    if changed and barriers:
        yield from _netting_remarks(summary)


def _hindered(summary: xr.Dataset, measure: _Measure) -> _Measure:
    """Without the walkers that a barrier only counts, in all cases."""
    if NET_COUNTED not in summary:
        return measure
    only_counted = summary[NET_COUNTED].min(summary["error"].dims) == EVERYWHERE
    return measure._replace(values=measure.values.where(~only_counted))


def _from_and_to(measure: _Measure, against: tuple[str, int]) -> Iterator[tuple[str, str, str]]:
    """A case, a species, and how the measure changes for those."""
    title, values, unit = measure
    if "barrier" not in values.dims:
        values = values.expand_dims(barrier=[""], axis=-2)
    centres = pooled(values.drop_isel(dict([against]))).isel(statistic=0)
    by_case = {
        case: centres[place].to_numpy() for case, place in groups(centres, centres.dims[:-2])
    }
    places = [f" at {name}" if name else "" for name in values["barrier"].to_numpy()]
    for case, effect in effects_by_case(values, *against, inner=2).items():
        now = by_case[case]
        is_new = np.isnan(effect.control) & (now > 0)  # the control has no such barrier or journey
        is_told = effect.is_clear | is_new
        for s, species in enumerate(values["species"].to_numpy().tolist()):
            texts = []
            for n in np.flatnonzero(is_told[:, s]):
                before = "" if is_new[n, s] else f"from {number(effect.control[n, s])} to "
                texts.append(f"{places[n]} {before}{number(now[n, s])} {unit}".strip())
            if texts:
                yield case, species, f"{title} {some(texts, _MOST_PLACES)}"


def _of_regions(summary: xr.Dataset, against: tuple[str, int]) -> Iterator[tuple[str, str, str]]:
    """Likewise for the stocks of the regions, from the most changed down."""
    means, usual = labelled_measures(summary), draws_of(summary).sound
    for name in means.keys() & {REGION_TOTAL, REGION_TONNES}:
        regions = summary["region"].to_numpy()
        for case, effect in effects_by_case(means[name], *against, inner=2).items():
            sizes, is_clear = effect.size, effect.is_clear
            for s, species in enumerate(summary["species"].to_numpy().tolist()):
                order = np.argsort(-sizes[:, s], kind="stable")
                changed = order[is_clear[order, s]]
                texts = [f"in {regions[n]} {change_text(effect, (n, s), usual)}" for n in changed]
                if texts:
                    yield case, species, f"stock {some(texts, _MOST_PLACES)}"
