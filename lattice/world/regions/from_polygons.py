"""Regions from polygons, with a column that names them."""

import numpy as np

from lattice.errors import LatticeError, counted, some
from lattice.inputs.maps.coverage import cells_covered, patches_covered
from lattice.inputs.maps.features import Features
from lattice.inputs.maps.projecting import checked_shapes
from lattice.inputs.maps.shapes import POLYGON, extent_in_words
from lattice.scenario.region_keys import RegionSettings
from lattice.space.grid import Grid
from lattice.space.network import Network
from lattice.world.fields.from_features import check_system, placing_remedy
from lattice.world.regions.regions import Regions, named


def polygon_regions(
    features: Features, settings: RegionSettings, space: Grid | Network, remarks: list[str]
) -> Regions:
    """A region for each name, of all the polygons that have it."""
    import shapely

    if features.are_points or not (shapely.get_dimensions(features.places) == POLYGON).all():
        raise LatticeError("it holds points or lines, which have no inside. Give polygons alone.")
    if settings.variable is None:
        if not features.columns:
            raise LatticeError("it has no column that could name the regions. Give it one.")
        raise LatticeError(
            f"set `variable` to the column that names the regions: {some(list(features.columns))}."
        )
    column = features.column(str(settings.variable))
    labels = features.texts(column).tolist()
    if blank := labels.count(""):
        remarks.append(f"left out {counted(blank, 'polygon')} whose {column} is blank.")
    names, region = named(labels, settings.classes, remarks)
    shapes, region, crs = features.places[region >= 0], region[region >= 0], features.crs
    check_system(features, space, remarks)
    shapes = checked_shapes(shapes, crs, space, remarks)
    if isinstance(space, Grid):
        parts = cells_covered(shapes, region, crs, space, settings.whole_cells)
    else:
        parts = patches_covered(shapes, region, crs, space)
    regions = Regions.of(names, parts, int(np.prod(space.shape)))
    if not regions.has_sites.any():
        raise LatticeError(
            f"no region holds a site. Its polygons have {extent_in_words(shapes)}. "
            f"{placing_remedy(features, space)}"
        )
    return regions
