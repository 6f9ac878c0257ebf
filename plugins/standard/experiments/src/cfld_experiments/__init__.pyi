from .reporting import section as section
from .what_if import Answer as Answer, sweep as sweep
