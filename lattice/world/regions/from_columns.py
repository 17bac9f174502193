"""Regions of patches, from a column of a table or an attribute of a graph's nodes."""

import re
from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, about_some, require_known, suggest
from lattice.inputs.maps.networks import read_patches
from lattice.inputs.maps.site_tables import read_site_texts
from lattice.inputs.tables import is_missing
from lattice.inputs.text import clean_name
from lattice.scenario.loading import Loaded
from lattice.scenario.region_keys import RegionSettings
from lattice.space.network import Network
from lattice.world.fields.from_rasters import lists_sites
from lattice.world.reading.sources import Sources
from lattice.world.regions.regions import Regions, named


def names_column(settings: RegionSettings, sources: Sources) -> bool:
    """Whether the regions of patches are listed, and need not be found on a map."""
    file = settings.file
    if not isinstance(file, str):
        return file is None
    if file == sources.loaded.scenario.landscape.sites or _is_heading(settings, sources.loaded):
        return True
    return lists_sites(settings.as_field(file), sources)


def _is_heading(settings: RegionSettings, loaded: Loaded) -> bool:
    """Whether what stands for the file is a column's heading, as in regions = "county"."""
    is_word = settings.variable is None and not Path(settings.file).suffix
    return is_word and not loaded.locate(settings.file).exists()


def column_regions(
    settings: RegionSettings, loaded: Loaded, network: Network, notes: list[str], remarks: list[str]
) -> Regions:
    """A region for each different text in the column."""
    for idle in ("layer", "select", "crs"):
        if getattr(settings, idle) is not None:
            raise LatticeError(f"`{idle}` means nothing for a column of patches. Leave it out.")
    texts = _texts(settings, loaded, notes)
    require_known(texts, network.names, "the network has no site")
    labels = [_label(texts.get(name, "")) for name in network.names]
    names, region = named(labels, settings.classes, remarks)
    blank = [name for name, label in zip(network.names, labels, strict=True) if not label]
    remarks += about_some(blank, "these patches are in no region: {}.")
    return Regions.of_samples(names, region[:, None])


def _texts(settings: RegionSettings, loaded: Loaded, notes: list[str]) -> dict[str, str]:
    """What is written of each patch, by its name."""
    landscape = loaded.scenario.landscape
    table, column = settings.file, settings.variable
    if table is not None and _is_heading(settings, loaded):
        table, column = None, table
    if column is None:
        raise LatticeError("set `variable` to the column that names the regions.")
    table = table or landscape.sites
    if table is not None:
        alone = table == landscape.sites and landscape.network is None
        return loaded.read(read_site_texts, table, notes, title=str(column), alone=alone)
    graph = landscape.network
    if isinstance(graph, str):
        graph = loaded.read(read_patches, graph, [], directed=landscape.directed)
    assert graph is not None
    if not (values := nx.get_node_attributes(graph, column)):
        keys = sorted({str(key) for attributes in graph.nodes.values() for key in attributes})
        raise LatticeError(
            f"the patches have no attribute {column!r}. {suggest(str(column), keys)}"
        )
    return {clean_name(node): clean_name(value) for node, value in values.items()}


def _label(text: str) -> str:
    """A cell less what a table adds: NA for a blank, and a decimal to a column that has blanks."""
    return "" if is_missing(text) else re.sub(r"^(-?\d+)[.,]0$", r"\1", text)
