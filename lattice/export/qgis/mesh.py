"""A species on a grid as a UGRID mesh, since QGIS gives a time to no band of a raster."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.sites import Sites
from lattice.export.qgis.timeline import Timeline
from lattice.results.durable import replacing
from lattice.results.frames import Frame, Variable, as_attributes, new_file
from lattice.results.history import history
from lattice.results.packing import COMPRESSED
from lattice.results.places import transform_of
from lattice.results.variables import CONVENTIONS
from models.state import Floats

_TOPOLOGY = {
    "cf_role": "mesh_topology",
    "topology_dimension": 2,
    "node_coordinates": "node_x node_y",
    "face_node_connectivity": "face_nodes",
}


class Mesh:
    """A face for each site, and none for the cells outside the landscape."""

    def __init__(self, run: xr.Dataset, timeline: Timeline) -> None:
        west, width, _, north, _, height = transform_of(run)
        across = run.sizes["x"] + 1
        rows, columns = np.nonzero(Sites(run).inside)
        anticlockwise = np.array([0, across, across + 1, 1])
        nodes, corners = np.unique(
            (rows * across + columns)[:, None] + anticlockwise, return_inverse=True
        )
        x, y = west + nodes % across * width, north + nodes // across * height
        self.bounds = (x.min(), y.min(), x.max(), y.max())
        faces = corners.reshape(-1, 4).astype(np.int32)
        self._shape = {
            "node_x": Variable(("node",), x, run["x"].attrs),
            "node_y": Variable(("node",), y, run["y"].attrs),
            "face_nodes": Variable(("face", "corner"), faces, {"start_index": 0}),
        }
        self._frame = _frame(run, timeline)

    def write(
        self, path: Path, title: str, name: str, units: str, records: Iterable[Floats]
    ) -> None:
        """Write the mesh with a species' records of the variable `name`.

        The last record is there twice, since QGIS draws nothing after a mesh's last time.
        """
        attributes = {
            "Conventions": f"{CONVENTIONS} UGRID-1.0",
            "title": title,
            "history": history("derived"),
        }
        with replacing(path) as temporary, new_file(temporary, self._frame, attributes) as file:
            self._write_shape(file)
            chunks = (1, len(file.dimensions["face"]))
            maps = file.createVariable(
                name, "f4", ("time", "face"), chunksizes=chunks, **COMPRESSED
            )
            maps.set_var_chunk_cache(1)  # for a new variable, 0 means the default
            # Not the species' name, in which QGIS would take a slash or "x-component" for syntax.
            meaning = {"long_name": name, "units": units}
            maps.setncatts(as_attributes(meaning | {"mesh": "mesh", "location": "face"}))
            for record, amounts in enumerate(records):
                maps[record] = amounts
            maps[-1] = amounts

    def _write_shape(self, file: Any) -> None:
        for name, (dimensions, values, attributes) in self._shape.items():
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            variable = file.createVariable(name, values.dtype, dimensions, **COMPRESSED)
            variable.setncatts(as_attributes(attributes))
            variable[...] = values


def _frame(run: xr.Dataset, timeline: Timeline) -> Frame:
    first = timeline.starts[0]
    nothing = np.zeros((), np.int32)
    seconds = [(date - first).total_seconds() for date in (*timeline.starts, timeline.close)]
    time = {"units": f"seconds since {first.isoformat(' ')}", "calendar": "proleptic_gregorian"}
    frame = {
        "mesh": Variable((), nothing, _TOPOLOGY),
        "time": Variable(("time",), np.array(seconds), time | {"standard_name": "time"}),
    }
    if "crs" in run.coords:  # under the names that QGIS looks for
        system = {"wkt": run["crs"].attrs["crs_wkt"]}
        frame["projected_coordinate_system"] = Variable((), nothing, system)
    return frame
