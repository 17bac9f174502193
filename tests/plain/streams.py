"""SplitMix64 on Python's integers."""

GAMMA = 0x9E3779B97F4A7C15


def mix(z):
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def split(stream, *indices):
    for index in indices:
        stream = mix((stream + (int(index) + 1) * GAMMA) % 2**64)
    return stream


def stream_for(seed, step, purpose):
    purposes = ["deaths", "births", "turns", "leavers", "room", "events", "rounding", "walks"]
    return split(mix(seed), step, [*purposes, "jumps", "harvests"].index(purpose))


def uniform(stream, *indices):
    return (split(stream, *indices) >> 12) / 2**52
