"""Small scenarios, files and outside programs that many tests use."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import CRS, Transformer
from rasterio.transform import Affine
from typer.testing import CliRunner

import lattice
from lattice.cli.app import app

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
DATA = ROOT / "tests" / "data"
CF_CHECKER = Path(sysconfig.get_path("scripts"), "cchecker.py")  # that of compliance-checker
CF_CHECK = [sys.executable, CF_CHECKER, "--criteria=strict", "--test=cf:1.11"]

LINKS = [["grass", "hare"], ["moss", "hare"], ["hare", "fox"]]
SCHEMES = ["mean-field", "binomial", "individual", "reference"]
UTM = {"crs": "EPSG:32633", "transform": Affine(30, 0, 500_000, 0, -30, 4_600_000)}

ODE12 = {"file": DATA / "ode12_links.csv", "traits": DATA / "ode12_species.csv"}

MAPS = DATA / "maps"
RPATH = DATA / "rpath"
LAND = {"ecopath": {"model": RPATH / "land_model.csv", "diet": RPATH / "land_diet.csv"}}

SMALL = """
seed = 1
steps = 4
[web]
links = [["grass", "hare"], ["moss", "hare"], ["hare", "fox"]]
[landscape]
shape = [3, 4]
"""


def scenario(**keys):
    return {"seed": 1, "steps": 1, "web": {"links": LINKS}, "landscape": {"shape": [3, 4]}} | keys


def run(folder=None, threads=None, overwrite=False, resume=False, processes=(), **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lattice.LatticeWarning)
        return lattice.simulate(
            scenario(**keys),
            folder,
            threads=threads,
            overwrite=overwrite,
            resume=resume,
            processes=processes,
        )


def swept(table, folder=None, options=(), **keys):
    """In this process, unless the `options` of `lattice.sweep` say otherwise."""
    options = dict(options)
    options = options if {"scheduler", "client"} & set(options) else {"workers": 1} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lattice.LatticeWarning)
        return lattice.sweep(scenario(sweep=table, **keys), folder, **options)


def fault(**keys):
    with pytest.raises(lattice.LatticeError) as caught:
        run(**keys)
    return str(caught.value)


def without_advice(notes):
    """Less those on the choice of a rule, which the fox of LINKS brings on."""
    advice = ("Under the self-organized rule", "bioenergetic rule's time")
    return "\n".join(note for note in notes.splitlines() if not any(a in note for a in advice))


def field_of(value, **landscape):
    """A field as a run's `environment`, and the run's notes."""
    result = run(steps=0, model={"rule": "none"}, landscape=landscape | {"environment": value})
    return result.environment, result.attrs.get("notes", "")


def cli(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def ecopath(model, diet, **others):
    """A `[web]` table, from the text of its files."""
    texts = {"model": model, "diet": diet} | others
    return {"ecopath": {key: write(f"{key}.csv", text) for key, text in texts.items()}}


def balanced(web, **keys):
    """The balanced table, and the notes."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return lattice.balance({"web": web} | keys), "\n".join(str(n.message) for n in notes)


def geotiff(name, values, **profile):
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    size = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(name, "w", driver="GTiff", **size, **UTM | profile) as file:
        file.write(bands)
    return str(name)


def geojson(name, /, shapes, epsg=None, **columns):
    features = [
        {
            "type": "Feature",
            "geometry": shape and shapely.geometry.mapping(shape),
            "properties": {key: values[number] for key, values in columns.items()},
        }
        for number, shape in enumerate(shapes)
    ]
    system = {"crs": {"type": "name", "properties": {"name": f"EPSG:{epsg}"}}} if epsg else {}
    return write(name, json.dumps({"type": "FeatureCollection", "features": features} | system))


def shapefile(name, lines):
    """Lines in no coordinate system."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of that
        pyogrio.raw.write(name, shapely.to_wkb(lines), [], [], geometry_type="LineString")
    return name


def outside(program, *arguments):
    """Run another project's program, which must succeed without a warning."""
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "warning" not in done.stdout.lower()
    return done.stdout


def random_web(random, most=7):
    """Any links at all, cannibals and loops among them, but no species that eats only itself."""
    size = random.integers(1, most + 1)
    eats = random.random((size, size)) < random.uniform(0.1, 0.6)
    eats[:, : random.integers(0, 3)] = False
    lonely = np.flatnonzero(eats.sum(axis=0) == 1)
    eats[lonely, lonely] = False
    web = nx.from_numpy_array(eats, create_using=nx.DiGraph, edge_attr=None)
    for traits in web.nodes.values():
        if random.random() < 0.6:
            traits["optimum"] = float(random.integers(0, 5))
            if random.random() < 0.7:
                traits["tolerance"] = random.uniform(0.5, 4)
        if random.random() < 0.3:
            traits["background_death"] = random.uniform(0, 0.3)
        traits["mobility"] = random.choice([0.0, 0.4, 1.0, 2.0])
    return nx.relabel_nodes(web, lambda number: f"s{number}")


def starts(web, counts):
    return {name: {"initial": cells} for name, cells in zip(web, counts, strict=True)}


def z_score(sample, mean, variance):
    return (np.mean(sample) - mean) / np.sqrt(variance / np.size(sample))


NO_MIGRATION = {"biotic": False, "abiotic": False}


def moved(start, /, landscape=(), whole=False, migration=(), traits=(), **keys):
    """The one species `a` under no local rule, in yearly steps, by default on 1 km cells."""
    landscape = dict(landscape)
    if not {"grid", "crs"} & set(landscape):
        landscape = {"cell_size": 1} | landscape
    defaults = {
        "step_length": "1 year",
        "web": nx.empty_graph(["a"], nx.DiGraph),
        "model": {"rule": "none", "whole": whole},
        "species": {"a": {"initial": start, **dict(traits)}},
        "output": {"every": 1},
    }
    return run(landscape=landscape, migration=dict(migration), **defaults | keys)


def last_map(result):
    """The first species' last map, with 0 off the landscape."""
    return np.nan_to_num(result.abundance.values[-1, 0])


def point(shape, amount=1.0, at=None):
    """A map with something in one cell, by default the middle one."""
    cells = np.zeros(shape)
    cells[at or (shape[0] // 2, shape[1] // 2)] = amount
    return cells


def placed_grid(crs, shape, centre, cell):
    """The keys of a landscape round a longitude and latitude, with cells in the system's unit."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*centre)
    width, height = np.broadcast_to(cell, 2)
    corner = Affine(width, 0, x - width * shape[1] / 2, 0, -height, y + height * shape[0] / 2)
    return {"grid": geotiff("grid.tif", np.ones(shape), crs=CRS(crs).to_wkt(), transform=corner)}


def ground_offsets(result, centre):
    """How many km each cell lies to the east and to the north of a longitude and latitude."""
    crs = CRS.from_wkt(result.crs.attrs["crs_wkt"])
    local = CRS(proj="aeqd", lon_0=centre[0], lat_0=centre[1], datum="WGS84", units="km")
    return Transformer.from_crs(crs, local, always_xy=True).transform(
        *np.meshgrid(result.x, result.y)
    )


#: Maps of about 300 km round 15° E and 70° N, as (system, shape, cell).
ARCTIC = {
    "degrees": (4326, (135, 393), 0.02),
    "UTM": (32633, (151, 151), 2000),
    "feet": ("+proj=utm +zone=33 +datum=WGS84 +units=us-ft", (151, 151), 6500),
    "Web Mercator": (3857, (151, 151), 6000),
    "polar": (3413, (151, 151), 2000),
}
#: The m/s that cover a km in a year.
KM_A_YEAR = 1000 / (365 * 86400)
