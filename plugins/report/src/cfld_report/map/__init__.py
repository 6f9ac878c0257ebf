"""The map: a `scene` of plain geometry, drawn as a `picture` or made `interactive`."""

from cfld_core import Market


def can_be_mapped(market: Market) -> bool:
    """Every command loads this module, so it imports none of the others."""
    return market.zones.coordinates is not None or (market.sites.coordinates is not None and bool(market.sites.ids))
