"""What a user should be told of a web's shape, since it often shows a misreading."""

import networkx as nx

from lattice.errors import LatticeError, about_some, some
from lattice.inputs.webs.bookkeeping import is_plant, is_pool
from lattice.inputs.webs.interactions import settle_interactions
from lattice.inputs.webs.spellings import note_near_pairs
from models.foodweb.structure import basal_species, cannibals, top_species, trophic_levels

_HIGHEST_LEVEL = 10  # published webs with parasites reach 8
_MOST_FOR_LEVELS = 1000  # species. For more, the levels take too long to work out for a note


def review(web: nx.DiGraph, source: str, notes: list[str]) -> None:
    """Make basal whoever eats only its own kind, settle the interactions, and note what is odd."""
    if not web:
        raise LatticeError("`leave_out` leaves no species.")
    lonely = [name for name in cannibals(web) if web.in_degree(name) == 1]
    web.remove_edges_from((name, name) for name in lonely)
    notes += about_some(lonely, "A species that eats only itself loses that link and is basal: {}.")
    settle_interactions(web, source, notes)
    if not basal_species(web):
        notes.append("The web has no basal species: every species has prey.")
    note_near_pairs(web, notes)


def note_odd_ends(web: nx.DiGraph, notes: list[str]) -> None:
    """Plants at the top show a file that is upside down, and names with no links may be junk."""
    base, top = basal_species(web), top_species(web)
    misplaced = [] if any(map(is_plant, base)) else list(filter(is_plant, top))
    if not any(is_plant(name) or is_pool(name) for name in base):
        misplaced += filter(is_pool, top)
    notes += about_some(
        misplaced,
        "The web may be upside down, since these are among its top predators: {}. See `direction`.",
    )
    if alone := list(nx.isolates(web)):
        notes.append(f"These have no links, and so are basal species: {some(alone)}.")
    if misplaced or len(web) > _MOST_FOR_LEVELS:
        return
    highest = max(trophic_levels(web).values(), default=0)
    if highest > _HIGHEST_LEVEL:
        notes.append(
            f"Trophic levels reach {highest:.3g}. The web may be upside down, or have links that "
            "are not about feeding."
        )
