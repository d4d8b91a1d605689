from . import report as report
from .options import Option as Option
from .planner import ScanPlan as ScanPlan, plan_dwell as plan_dwell, plan_scan as plan_scan
from .request import Request as Request
