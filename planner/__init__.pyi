from .allocation.allocating import allocate as allocate
from .allocation.result import Allocation as Allocation, PartShare as PartShare
from .from_basics import to_json as to_json
from .planning.baselines import Baseline as Baseline
from .planning.fitted_solution import FittedSolution as FittedSolution
from .planning.planning import Plan as Plan, plan as plan
from .planning.risk import Risk as Risk
from .scenario.keys import Scenario as Scenario
from .scenario.loading import load_scenario as load_scenario
from .solving.solution import Solution as Solution
from .staffing.result import QueueStaffing as QueueStaffing, Staffing as Staffing
from .staffing.staffing import staff as staff
from .studies.comparing import LawComparison as LawComparison, LawSolution as LawSolution, compare as compare
from .studies.model_choice import FitReport as FitReport, fit_models as fit_models
from .studies.release_timing import ReleaseTiming as ReleaseTiming, release as release
from .studies.schedules import solve as solve
from .studies.sensitivities import Sensitivity as Sensitivity, sensitivity as sensitivity
from .studies.sweeping import Sweep as Sweep, SweepRow as SweepRow, sweep as sweep
from .views.report import write_report as write_report
from .views.starter import starter_scenario as starter_scenario
from .weekly.backtest import Backtest as Backtest, backtest as backtest
from .weekly.status import Status as Status, status as status
