"""Keeps old pickles readable.

A pickle names the module of each class in it. When a class moves, the name that its module had in
a release stays here for good.
"""

import sys

from ._basis import shell
from ._molecule import elements
from ._shared import errors

for _name, _module in (("_elements", elements), ("_errors", errors), ("_shell", shell)):
    sys.modules[f"{__package__}.{_name}"] = _module
