"""Prints the line that turns kstepex on in other programs: eval "$(python -m kstepex)"."""

import re

from kstepex._library import LIBRARY, quote_option_value

options = f"-dll_append {quote_option_value(str(LIBRARY))} -eps_kstepex_takeover"
# The shell gives these four characters a meaning inside double quotes.
escaped = re.sub(r'(["$`\\])', r"\\\1", options)
print(f'export PETSC_OPTIONS="{escaped}"')
