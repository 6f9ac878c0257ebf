from .explanation import (
    Alternative as Alternative,
    Explanation as Explanation,
    Reversal as Reversal,
    explain as explain,
)
from .reporting import section as section
