from . import output as output
from .deferring import deferred as deferred
from .execution import Execution as Execution, execution_options as execution_options
from .markets import MarketOptions as MarketOptions, market_options as market_options
from .options import PATH as PATH, json_option as json_option
from .outputs import Outputs as Outputs, output_option as output_option
from .plan_view import show_plan as show_plan
from .reporting import ReportOptions as ReportOptions, report_options as report_options
from .requests import several_solvers_options as several_solvers_options, solver_options as solver_options
from .watching import solve_live as solve_live, status_line as status_line, stop_on_interrupt as stop_on_interrupt
