from .campaign_file import (
    QUEUE as QUEUE,
    Campaign as Campaign,
    Entry as Entry,
    changes_text as changes_text,
    is_campaign_file as is_campaign_file,
    load_campaign as load_campaign,
    save_campaign as save_campaign,
)
from .comparison import Comparison as Comparison, compare_runs as compare_runs
from .comparison_page import write_comparison as write_comparison
from .conducting import (
    Checked as Checked,
    check_campaign as check_campaign,
    retract_after_crash as retract_after_crash,
    run_campaign as run_campaign,
    take_turns as take_turns,
)
from .gathering import results_of as results_of
from .listing import ListedRun as ListedRun, is_run_folder as is_run_folder, list_runs as list_runs
from .overlay import k_along as k_along
from .quantities import QUANTITIES as QUANTITIES
from .steps import Step as Step, default_folder as default_folder, survey as survey
