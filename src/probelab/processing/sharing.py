"""How far the pairs of a run repeat one another's samples."""

from collections.abc import Sequence

import numpy as np

from probelab.storage import Visit


def redundancy_of(visits: Sequence[Visit]) -> float:
    """Return the pairs for each independent one: P/2 for all pairs of P probes.

    Each capture joins the samples of two probes, which their checksums identify. The phase of a
    pair that closes a loop follows from the others in it, and so does its noise. Pairs with one
    fixed probe close none, and give 1.
    """
    checksums = np.concatenate([visit.captures["crc32"] for visit in visits])
    probes, ends = np.unique(checksums, return_inverse=True)
    if len(probes) == checksums.size:
        return 1.0

    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = ends.reshape(-1, 2).T
    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(probes), len(probes)))
    independent = len(probes) - int(connected_components(links, directed=False)[0])
    return len(checksums) / max(independent, 1)
