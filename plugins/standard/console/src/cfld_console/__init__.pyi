from . import output as output
from .deferring import deferred as deferred
from .display.plan_view import (
    show_conditions as show_conditions,
    show_plan as show_plan,
    show_sales_taken as show_sales_taken,
)
from .display.progress import (
    solve_live as solve_live,
    status_line as status_line,
    stop_on_interrupt as stop_on_interrupt,
)
from .flags.bundling import PATH as PATH, json_option as json_option
from .flags.execution import Execution as Execution, execution_options as execution_options
from .flags.markets import MarketOptions as MarketOptions, market_options as market_options
from .flags.outputs import Outputs as Outputs, output_option as output_option
from .flags.reporting import ReportOptions as ReportOptions, report_options as report_options
from .flags.requests import several_solvers_options as several_solvers_options, solver_options as solver_options
