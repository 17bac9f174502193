"""The food web of one site."""

import networkx as nx
import numpy as np
import xarray as xr

from lattice.analysis.recovered import webs_of
from lattice.analysis.sites import presence_in
from lattice.errors import LatticeError, suggest
from lattice.results.dataset import Run, as_dataset, record_at
from models.foodweb.interactions import INTERACTIONS, interactions_of


def site_web(
    run: Run,
    *,
    row: int | None = None,
    column: int | None = None,
    x: float | None = None,
    y: float | None = None,
    site: str | None = None,
    step: int | None = None,
) -> nx.DiGraph:
    """The species that live at one site at one time, and the links among them.

    Give the site as `row` and `column`, as `x` and `y`, or on patches as `site`.

    Args:
        run: a run's dataset, or its folder.
        row: the cell's row, counted from 0 in the north.
        column: its column, counted from 0 in the west.
        x: the easting or longitude of a point in the cell, in the run's coordinates.
        y: that point's northing or latitude.
        site: the name of a patch.
        step: a recorded step; by default the last.

    Returns:
        A networkx graph whose links run from resource to consumer. Each node has its `abundance`
        and its traits. Any other interactions among them are in `graph["interactions"]`, as
        (kind, from, to, strength).

    Raises:
        LatticeError: if the site is not in the landscape, or the step was not recorded.

    Examples:
        >>> import numpy as np
        >>> web = {"links": [["grass", "hare"], ["hare", "fox"]]}
        >>> species = {"*": {"initial": 5}, "fox": {"initial": np.array([[2, 0]])}}
        >>> run = lattice.simulate({"steps": 0, "web": web, "species": species})
        >>> east = lattice.site_web(run, row=0, column=1)
        >>> list(east.edges), east.nodes["hare"]["abundance"]
        ([('grass', 'hare')], 5.0)
    """
    run = as_dataset(run)
    if "site" in run.dims:
        names = run["site"].to_numpy().tolist()
        if str(site) not in names:
            raise LatticeError(f"The network has no `site` {site!r}. {suggest(str(site), names)}")
        place = {"site": names.index(str(site))}
        label = f"Site {site!r}"
    else:
        place = {"y": _index(run, "y", "row", row, y), "x": _index(run, "x", "column", column, x)}
        label = f"Row {place['y']}, column {place['x']}"
    here = run.isel(place | {"time": record_at(run, step)})
    amounts = here["abundance"].to_numpy()
    if np.isnan(amounts).any():
        raise LatticeError(f"{label} is outside the landscape.")
    zone = int(here["zone"]) if "zone" in here else 0
    web = webs_of(run).webs[zone]
    present = presence_in(run, np.array([zone])).of(amounts[:, None])[:, 0]
    living = amounts * present
    abundances = dict(zip(run["species"].to_numpy().tolist(), living.tolist(), strict=True))
    web.remove_nodes_from([name for name, amount in abundances.items() if amount == 0])
    if links := interactions_of(web):
        web.graph[INTERACTIONS] = [
            link for link in links if link.source in web and link.target in web
        ]
    nx.set_node_attributes(web, abundances, "abundance")
    web.graph.update({key: here[key].item() for key in ("step", "x", "y", "site") if key in here})
    return web


def _index(run: xr.Dataset, axis: str, word: str, index: int | None, point: float | None) -> int:
    """A cell's place along an axis, from either its `index` or a `point` that lies in it."""
    centres = run[axis].to_numpy()
    if index is not None and point is None:
        if index not in range(-len(centres), len(centres)):
            raise LatticeError(f"{word} = {index}: it must be from 0 to {len(centres) - 1}.")
        return int(index)
    if index is not None or point is None:
        raise LatticeError("Give the site as `row` and `column`, or as `x` and `y`.")
    nearest = int(np.abs(centres - point).argmin())
    half = abs(centres[1] - centres[0]) / 2 if len(centres) > 1 else np.inf
    if not abs(centres[nearest] - point) <= half * (1 + 1e-9):
        low, high = centres.min() - half, centres.max() + half
        raise LatticeError(f"{axis} = {point} is off the map, which spans {low:.9g} to {high:.9g}.")
    return nearest
