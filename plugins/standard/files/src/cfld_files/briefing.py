"""The briefing's public names, which are imported from `cfld_files`. Nothing else in this package may use them."""

from cfld_briefing.briefing import Briefing, constraint_warnings
from cfld_briefing.flows import Flows
from cfld_briefing.investment.case import BusinessCase, Returns, business_case
from cfld_briefing.investment.cash_flows import Appraisal, appraise
from cfld_briefing.investment.table import cash_flow_table
from cfld_briefing.misses import Miss
from cfld_briefing.sections import Section

__all__ = [
    "Appraisal",
    "Briefing",
    "BusinessCase",
    "Flows",
    "Miss",
    "Returns",
    "Section",
    "appraise",
    "business_case",
    "cash_flow_table",
    "constraint_warnings",
]
