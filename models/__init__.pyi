from . import maths as maths
from .changes.change_points import ChangeSearch as ChangeSearch, find_change_points as find_change_points
from .changes.change_searcher import ChangePoint as ChangePoint
from .changes.rate_peaks import RateCurve as RateCurve, rate_curve as rate_curve
from .changes.trend import Trend as Trend, trend_test as trend_test
from .clocks.response import Response as Response
from .correction.backlog import FixingDraws as FixingDraws
from .correction.correction_rate import (
    CorrectionFit as CorrectionFit,
    fit_correction_rate as fit_correction_rate,
)
from .correction.fix_forecast import FixForecast as FixForecast, forecast_fixes as forecast_fixes
from .correction.fixing import Fixing as Fixing, fit_fixing as fit_fixing
from .correction.reduction_factor import (
    ReductionFactor as ReductionFactor,
    fault_reduction_factor as fault_reduction_factor,
)
from .curves.catalogue import make_curve as make_curve, model_names as model_names, register as register
from .curves.curve import Curve as Curve
from .curves.effort_curves import EffortCurve as EffortCurve, make_effort_curve as make_effort_curve
from .curves.family import Family as Family, Parameter as Parameter, Search as Search
from .fitting.comparison import (
    Comparison as Comparison,
    ScoredFit as ScoredFit,
    compare_models as compare_models,
)
from .fitting.effort_fitting import EffortFit as EffortFit, fit_effort_curve as fit_effort_curve
from .fitting.fitting import Fit as Fit, fit as fit
from .fitting.scores import (
    PairedTest as PairedTest,
    Scores as Scores,
    score as score,
    wilcoxon_test as wilcoxon_test,
)
from .forecast.forecasting import Forecast as Forecast, Outlook as Outlook, outlook as outlook
from .queues.architecture import ExecutionShares as ExecutionShares, execution_shares as execution_shares
from .queues.queue_simulation import QueueOutcome as QueueOutcome, simulate_queue as simulate_queue
from .queues.queues import Component as Component, DebuggerQueue as DebuggerQueue
