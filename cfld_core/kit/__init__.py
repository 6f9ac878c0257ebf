"""For plugin authors: what formulations share, and the tests that every solver should pass."""

from typing import TYPE_CHECKING

from cfld_core.engine.conditions.repair import repair_plan
from cfld_core.engine.moves import Moves
from cfld_core.engine.neighbours import start_plan
from cfld_core.engine.verdict import proven_gap
from cfld_core.errors import listing, quoted, suggestion
from cfld_core.kit.behaviour import Customers, customers, driver_values, strength_keys
from cfld_core.kit.mip.cuts import lifted_cuts, tangent_cuts
from cfld_core.kit.mip.linear import GAP_SHARE, Coefficients, Row, check_size, coefficients, plan_from, plan_rows
from cfld_core.kit.mip.model_file import WRITE, ModelFile, choice_names
from cfld_core.kit.mip.outer import SiteSizes, iterate_tangents, safe_cuts
from cfld_core.kit.stand_in import as_market
from cfld_core.model.conditions.rows import cover_rows, first_rows, rows_against
from cfld_core.model.ids import label_key
from cfld_core.model.limits.choices import ChoiceIndex, choice_ids
from cfld_core.model.limits.timing import timing_warnings
from cfld_core.model.market.values import checked_number
from cfld_core.model.shares import added_share, captured_share, share_against
from cfld_core.services.storage import read_text
from cfld_core.solver import parse_like

# Every command loads the solvers' plugins, and so this module. Only tests need these names, so they load on first use.
if TYPE_CHECKING:
    from cfld_core.kit.testing.conformance import Conformance
    from cfld_core.kit.testing.enumeration import enumerate_plans
    from cfld_core.kit.testing.samples import random_market
else:
    import lazy_loader

    __getattr__, _, _ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "testing.conformance": ["Conformance"],
            "testing.enumeration": ["enumerate_plans"],
            "testing.samples": ["random_market"],
        },
    )

__all__ = [
    "GAP_SHARE",
    "WRITE",
    "ChoiceIndex",
    "Coefficients",
    "Conformance",
    "Customers",
    "ModelFile",
    "Moves",
    "Row",
    "SiteSizes",
    "added_share",
    "as_market",
    "captured_share",
    "check_size",
    "checked_number",
    "choice_ids",
    "choice_names",
    "coefficients",
    "cover_rows",
    "customers",
    "driver_values",
    "enumerate_plans",
    "first_rows",
    "iterate_tangents",
    "label_key",
    "lifted_cuts",
    "listing",
    "parse_like",
    "plan_from",
    "plan_rows",
    "proven_gap",
    "quoted",
    "random_market",
    "read_text",
    "repair_plan",
    "rows_against",
    "safe_cuts",
    "share_against",
    "start_plan",
    "strength_keys",
    "suggestion",
    "tangent_cuts",
    "timing_warnings",
]
