"""The framework: any function over a grid or a search. Its names load on first use."""

from typing import TYPE_CHECKING

from ..common.lazy import offer_lazily

if TYPE_CHECKING:
    from ..common.errors import FocalisWarning as FocalisWarning
    from ..common.errors import InputError as InputError
    from ..common.errors import LimitsNotMet as LimitsNotMet
    from ..common.errors import WorkFailed as WorkFailed
    from .analysis.questions import best as best
    from .analysis.questions import importance as importance
    from .analysis.questions import knee as knee
    from .analysis.questions import pareto as pareto
    from .experiment import Experiment as Experiment
    from .function.study import function_study as function_study
    from .runs.results import Results as Results
    from .runs.results import load_results as load_results
    from .runs.running import run as run
    from .runs.status import status as status

offer_lazily(globals())
