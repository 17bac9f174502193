"""What a web's file has beside living species: the accounts of its flows, and non-living pools."""

import re

import networkx as nx

from lattice.errors import about_some, require_known
from lattice.inputs.tables import TOTALS, heading
from lattice.inputs.text import clean_name
from lattice.inputs.webs.options import Options
from models.foodweb.structure import basal_species

#: The attribute by which a reader says that a node is one of the following.
PART = "part of the file"
BOOKKEEPING, POOL, LIVING = "bookkeeping", "pool", "living"

_IMPORTS = {"import", "imports", "input", "inputs", "imported_food", "diet_import"}
_FLOWS = {*_IMPORTS, "export", "exports", "output", "outputs", "respiration", "dissipation"}
_FLOWS |= {*TOTALS, "1_sum", "row_sum", "row_sums", "rowsums", "row_total", "col_sum", "colsums"}
_FLOWS |= {"column_sum", "column_total"}
# A model of one's own may well have something that eats `biomass`.
_STOCKS = {"biomass", "biomasses", "standing_stock", "storage", "production", "consumption"}
_STOCKS |= {"abundance", "density", "trophic_level", "trophiclevel", "trophic_position"}
_STOCKS |= {"catch", "landings", "throughput", "predation", "flow", "throughflow", "p_b", "q_b"}
_MARGINS = _FLOWS | _STOCKS

_POOL_WORDS = "detritus|carrion|carcass(es)?|litter|offal|discards|fa?eces|dung|humus|sediments?"
_POOL_WORDS += "|organic (matter|material|carbon)|(?-i:[PDS]O[CMN]|[FC]POM)"
_QUALIFIERS = "susp|suspended|sed|benthic|pelagic|water|column|dissolved|particulate|labile|in|and"
_QUALIFIERS += "|refractory|dead|leaf|fine|coarse|plant|animal|bottom|marine|terrestrial|soil|pool"
_POOL = re.compile(
    rf"(({_QUALIFIERS}) )*({_POOL_WORDS})( ({_QUALIFIERS}|{_POOL_WORDS}))*", re.IGNORECASE
)
_LIKE_POOL = re.compile(rf"\b({_POOL_WORDS}|dead|det|marine snow)\b", re.IGNORECASE)
_EATER = re.compile("feed|eat|vor|bacteri|fung|beetle|fl(y|ies)|worm|crow|mite", re.IGNORECASE)
_INORGANIC = re.compile(
    r"DI[CNP]|CO2|(?i:nutrients?|nitrogen|nitrate|ammonium|phosph(orus|ate)|sun|(sun ?)?light)"
)
_PLANT = re.compile(
    r"phytoplankton|(\w+ )?(micro|macro)?algae?|diatoms|plants?|grass(es)?|macrophytes|vegetation"
    r"|primary producers?",
    re.IGNORECASE,
)


def _key(name: str) -> str:
    """'Mean biomass (t/km²)' is 'biomass'."""
    key = heading(re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", name))
    return re.sub("^(total|mean|net)_", "", key)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip()


def is_margin(name: str) -> bool:
    """Whether the row or column of a matrix that has this name is no species."""
    return _key(name) in _MARGINS


def settle_accounts(
    web: nx.DiGraph, source: str, options: Options, by_name: bool, notes: list[str]
) -> None:
    """Remove what is no species, and the flows into pools, from a web that runs to the consumer.

    What the file and the user have not marked is found by its name. Unless `by_name`, it then
    gets only a note.
    """
    for key in ("leave_out", "nonliving"):
        names = map(clean_name, getattr(options, key) or ())
        require_known(names, web, f"`{key}`: the web has no species")
    imports = (name for name in web if _key(name) in _IMPORTS and _is_bookkeeping(web, name))
    importers = {eater for name in imports for eater in web.succ[name]}
    web.remove_nodes_from(map(clean_name, options.leave_out or ()))
    accounts = [name for name in web if _is_bookkeeping(web, name)]
    if by_name:
        web.remove_nodes_from(accounts)
        notes += (
            source + note for note in about_some(accounts, ": left out what is no species: {}.")
        )
    else:
        notes += about_some(accounts, "These look like bookkeeping, and `leave_out` drops it: {}.")
    importers -= _empty_pools(web, options, by_name, notes)
    unfed = [name for name in web if name in importers and not set(web.pred[name]) - {name}]
    notes += about_some(
        [name for name in unfed if not is_plant(name)],
        "All that these take in comes from outside the web, so they are basal, and grow as "
        "producers do: {}. Give any animal among them a prey, or name it in `leave_out`.",
        most=50,
    )
    notes += about_some(
        [name for name in web if _INORGANIC.fullmatch(_words(name)) and web.succ[name]],
        "These count as species, and so the plants that take them up as consumers: {}. Name "
        "them in `leave_out` to make the plants basal.",
    )


def is_plant(name: str) -> bool:
    """Whether a name is plainly that of a producer."""
    return bool(_PLANT.fullmatch(_words(name)))


def is_pool(name: str) -> bool:
    """Whether a name is plainly that of something dead, such as `suspended POC`."""
    return bool(_POOL.fullmatch(_words(name)))


def _is_bookkeeping(web: nx.DiGraph, name: str) -> bool:
    if part := web.nodes[name].get(PART):
        return bool(part == BOOKKEEPING)
    return _key(name) in _FLOWS or (_key(name) in _STOCKS and not web.succ[name])


def _empty_pools(web: nx.DiGraph, options: Options, by_name: bool, notes: list[str]) -> set[str]:
    """What dies or is egested reaches a pool, which does not eat it. Return the pools."""
    if options.nonliving is not None:
        pools = set(map(clean_name, options.nonliving)) & set(web)
    else:
        pools = {name for name, part in web.nodes(data=PART) if part == POOL}
        unmarked = [name for name, part in web.nodes(data=PART) if not part]
        # Without a plant at the base, a pool that nobody eats rather shows a web upside down.
        upright = any(is_plant(name) or is_pool(name) for name in basal_species(web))
        pools |= {
            name
            for name in unmarked
            if by_name and is_pool(name) and (upright or set(web.succ[name]) - {name})
        }
        like_pools = (
            name for name in unmarked if _LIKE_POOL.search(_words(name)) and not _EATER.search(name)
        )
        notes += about_some(
            [name for name in like_pools if web.pred[name] and name not in pools],
            "These have prey, though they look non-living: {}. `nonliving` makes them basal.",
        )
    fed = [name for name in web if name in pools and web.pred[name]]
    web.remove_edges_from(list(web.in_edges(fed)))
    if options.nonliving is None:
        notes += about_some(
            fed,
            "Non-living pools are basal, so the flows into these were left out: {}. `nonliving` "
            "sets which are.",
        )
    return pools
