from .briefing import (
    Appraisal as Appraisal,
    Briefing as Briefing,
    BusinessCase as BusinessCase,
    Flows as Flows,
    Miss as Miss,
    Returns as Returns,
    Section as Section,
    appraise as appraise,
    business_case as business_case,
    cash_flow_table as cash_flow_table,
    constraint_warnings as constraint_warnings,
)
from .extra import ExtraTable as ExtraTable, read_table as read_table
from .formats.delimited import write_csv as write_csv
from .formats.results import parse_result as parse_result, saved_fields as saved_fields
from .markets.building.assembly import Reading as Reading
from .markets.rewriting import SettingsFile as SettingsFile
from .pages import Page as Page
from .paths import (
    atomic_file as atomic_file,
    check_input as check_input,
    check_output as check_output,
    new_folder as new_folder,
    os_errors as os_errors,
)
from .raw import RawFile as RawFile
from .tables.schema import Column as Column
from .writers import briefing_writer as briefing_writer
