"""Prints the line that turns kstepex on in other programs: eval "$(python -m kstepex)"."""

import re

from kstepex._library import LIBRARY, as_option

options = f"-dll_append {as_option(str(LIBRARY))} -eps_kstepex_takeover"
escaped = re.sub(r'(["$`\\])', r"\\\1", options)
print(f'export PETSC_OPTIONS="{escaped}"')
