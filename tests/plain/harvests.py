"""The shares that are taken before a rule's step, one population at a time."""

import math

from tests.plain.binomial import binomial
from tests.plain.streams import split, stream_for


def catch(present, harvests, species, site, whole, seed, step):
    """`harvests` are all that are open, each as (its species, rate, quota)."""
    caught = 0
    for number, (members, rate, quota) in enumerate(harvests):
        if species in members:
            share, left = -math.expm1(-rate), present - caught
            stream = split(stream_for(seed, step, "harvests"), species, 2 * number)
            if whole:
                caught += min(binomial(left, share, stream, site), quota // 1)
            else:
                caught += min(left * share, quota)
    return caught
