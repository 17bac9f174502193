"""The names that users choose for habitat axes and nutrients, beside the format's."""

from collections import Counter

from lattice.errors import LatticeError
from lattice.results.layout import Layout

_OF_FORMAT_2 = """
    abundance accumulation attack_rate background_death balanced_biomass births body_mass capacity
    catch catch_map catch_tonnes connectivity consumer crs current_east current_north deaths diet
    disturbance disturbed drift ee efficiency environment flux_east flux_north food_attraction
    given_biomass given_catch growth_rate habitat_attraction half_saturation handling_limit
    handling_time harvest_quota harvest_rate harvest_region interference is_detritus jump_distance
    jump_kernel jump_mortality jump_rate lat latitude link lon longitude lost map_variable
    max_consumption metabolic_rate metabolic_type migrants mobility mobility_multiplier occupancy
    optimum pb preference producer_vulnerability qb released_by_disturbance resource site
    site_area site_name site_name_length species species_name step stock_tonnes suitability time
    time_bnds tolerance total trophic_level unassimilated vulnerability walk_distance way way_from
    way_to way_weight x y zone
"""
#: No scenario may use these. None may be added, since a released scenario may have any other.
RESERVED_NAMES = frozenset(_OF_FORMAT_2.split())


def require_distinct_names(layout: Layout) -> None:
    """Refuse a name that is not reserved, if this run has a variable or a dimension of it too."""
    names = [*layout.community, *layout.series, *(quantity.name for quantity in layout.quantities)]
    if faults := [
        f"The name {name!r} is taken by one of this run's results. Give the habitat axis or the "
        "nutrient another."
        for name, count in Counter(names).items()
        if count > 1
    ]:
        raise LatticeError(*faults)
