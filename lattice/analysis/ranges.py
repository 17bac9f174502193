"""Where species lie, and how fast they shift and spread."""

from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.on_ground import Fronts, ground_of, while_advancing, years_in_a_step
from lattice.analysis.sites import Sites, described, first_of_window, ratio, weighted_quantiles
from lattice.errors import LatticeError
from lattice.results.dataset import Run, as_dataset
from models.state import Floats

#: The variables that say where a range lies, each with its axis.
_PLACES = {"centre_x": "x", "west": "x", "east": "x", "centre_y": "y", "south": "y", "north": "y"}


def ranges(
    run: Run, *, edge: float = 0.05, window: int | None = None, threshold: float = 0.0
) -> xr.Dataset:
    """Each range's area, centre and edges in time, and how fast it shifts and spreads.

    The centre is the mean place of the abundance. The front is the occupied site that is farthest
    from the range as it was at the start of the window, or when the species came. Speeds are
    slopes against time. Once a front has stopped for good, as at a coast, its later records are
    left out.

    Args:
        run: a run's dataset, or its folder.
        edge: the share of a species' abundance that lies beyond each edge, from 0 to 0.5. With 0,
            the edges are the outermost occupied sites.
        window: the number of final steps over which speeds are taken; by default the whole run.
        threshold: the abundance from which a site is in the range, if that is above the rule's
            `extinction_threshold`.

    Returns:
        A dataset of places by `time` and `species`, and of speeds by `species`.

        - `centre_x`, `centre_y`, `west`, `east`, `south` and `north`, in the run's coordinates.
        - `area`, in km². It is NaN if the run has no kilometres.
        - `speed_east` and `speed_north`, of the centre: in map units a step, or in km a step on
          longitudes and latitudes.
        - `front_speed`, in km a year. It is NaN if the run has no kilometres or no `step_length`,
          and for a species that is everywhere at the start of the window.

    Raises:
        LatticeError: if the sites are patches with no coordinates.

    Examples:
        Toads hold two of four cells, each 5 km wide. With no coordinate system, x counts cells:

        >>> import numpy as np
        >>> toads = {"toad": {"initial": np.array([[0, 10, 30, 0]])}}
        >>> marsh = {"steps": 0, "model": {"rule": "none"}, "landscape": {"cell_size": 5}}
        >>> run = lattice.simulate(marsh | {"species": toads})
        >>> toad = lattice.ranges(run).sel(step=0, species="toad").round(2)
        >>> toad.area.item(), toad.west.item(), toad.centre_x.item(), toad.east.item()
        (50.0, 1.5, 2.25, 2.5)
    """
    if not 0 <= edge <= 0.5:
        raise LatticeError(f"edge = {edge}: it is a share, from 0 to 0.5.")
    if not (isinstance(threshold, Real) and float(threshold) >= 0):
        raise LatticeError(f"threshold = {threshold}: it is one abundance, from 0.")
    run = as_dataset(run)
    sites = Sites(run)
    axes = [np.unique(sites.coordinate(axis), return_inverse=True) for axis in "xy"]
    first = 0 if window is None else first_of_window(run, window)
    ground = ground_of(run, sites)
    fronts = Fronts(ground) if ground else None
    shape = (run.sizes["time"], run.sizes["species"])
    areas, reaches = np.full((2, *shape), np.nan)
    rows = []
    for record, amounts in enumerate(sites.living()):
        amounts[amounts < threshold] = 0
        if ground and fronts:
            areas[record] = (amounts > 0) @ ground.areas
            if record >= first:
                reaches[record] = fronts.reach(amounts > 0)
        for mass in amounts * sites.amount_weights:
            for coordinates, index_of_site in axes:
                rows.append(_centre_and_edges(coordinates, np.bincount(index_of_site, mass), edge))
    table = np.reshape(rows, (*shape, len(_PLACES)))
    places = {name: table[..., column] for column, name in enumerate(_PLACES)}
    variables = {
        name: described(("time", "species"), places[name], f"{name} of the range", _unit(run, axis))
        for name, axis in _PLACES.items()
    }
    steps = run["step"].to_numpy()[first:]
    variables |= _shifts(run, sites, steps, places["centre_x"][first:], places["centre_y"][first:])
    spreading = _slopes(steps, while_advancing(reaches[first:])) / years_in_a_step(run)
    variables["area"] = described(("time", "species"), areas, "area of the range", "km2")
    variables["front_speed"] = described("species", spreading, "speed of the front", "km yr-1")
    return sites.dataset(variables)


def _centre_and_edges(coordinates: Floats, mass: NDArray, edge: float) -> list[float]:
    """The centre of a mass along one axis, and its low and its high edge."""
    centre = ratio(mass @ coordinates, mass.sum())
    low = weighted_quantiles(coordinates, mass, [edge])[0]
    high = -weighted_quantiles(-coordinates, mass, [edge])[0]
    return [centre, low, high]


def _shifts(
    run: xr.Dataset, sites: Sites, steps: NDArray, x: Floats, y: Floats
) -> dict[str, xr.Variable]:
    """The speeds to the east and the north of centres that lie at `x` and `y` in some steps."""
    east, north = _slopes(steps, x), _slopes(steps, y)
    unit = _unit(run, "y")
    if sites.in_degrees:
        latitude = ratio(np.nansum(y, axis=0), np.isfinite(y).sum(axis=0))
        east *= sites.kilometres_per_degree * np.cos(np.radians(latitude))
        north *= sites.kilometres_per_degree
        unit = "km"
    return {
        name: described("species", speed, "shift of the centre in a step", unit)
        for name, speed in {"speed_east": east, "speed_north": north}.items()
    }


def _unit(run: xr.Dataset, axis: str) -> str:
    """The unit of an axis. Without a coordinate system it is 1, though the axes claim metres."""
    return str(run[axis].attrs.get("units", "1")) if "crs" in run.coords else "1"


def _slopes(steps: NDArray, values: Floats) -> Floats:
    """The least-squares slope of each column against the steps, over its finite values."""
    finite = np.isfinite(values)
    mean_step = ratio(steps @ finite, finite.sum(axis=0), 0.0)
    away = finite * (steps[:, None] - mean_step)
    return ratio((away * np.nan_to_num(values)).sum(axis=0), (away**2).sum(axis=0))
