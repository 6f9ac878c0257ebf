"""Sets of sites that share no zone and no limit with the others, and so are problems of their own."""

import numpy as np

from cfld_core import Instance
from cfld_lifted_bb.layout import strongest_sites
from cfld_lifted_bb.limits import Terms
from cfld_lifted_bb.problem import Indices

SMALL_PAIRS = 20_000  # Up to here, one search of the whole is quicker.
FEW_SITES = 2  # Parts no larger are searched together, BUNDLE at a time.
BUNDLE = 30


def separate(instance: Instance, terms: Terms, site_of_option: Indices) -> list[Indices]:
    whole = [np.arange(instance.n_sites)]
    if instance.n_zones * instance.n_sites <= SMALL_PAIRS:
        return whole
    if not instance.is_sparse and any(instance.weight[zone].all() for zone in (0, -1)):
        return whole
    from scipy.sparse import coo_array, csr_array
    from scipy.sparse.csgraph import connected_components

    # Each site is tied to the strongest site of each of its zones, and to one site of each of its rows.
    matrix, shape = instance.sparse_weight, (instance.n_sites,) * 2
    home = strongest_sites(matrix)[0].astype(np.int32)
    ties = csr_array((np.ones(matrix.nnz, dtype=bool), home[matrix.indices], matrix.indptr.copy()), shape)
    ties.sum_duplicates()
    site, leader = site_of_option[terms.option], np.zeros(len(terms.limit), dtype=np.int64)
    leader[terms.row] = site
    ties += coo_array((np.ones(len(site), dtype=bool), (site, leader[terms.row])), shape)
    labels = connected_components(ties, directed=False)[1]
    parts = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    few = [part for part in parts if len(part) <= FEW_SITES]
    bundles = [np.sort(np.concatenate(few[at : at + BUNDLE])) for at in range(0, len(few), BUNDLE)]
    return [part for part in parts if len(part) > FEW_SITES] + bundles
