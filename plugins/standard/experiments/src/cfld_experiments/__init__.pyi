from .sweeps.reporting import section as section
from .sweeps.what_if import Answer as Answer, sweep as sweep
