"""The standard plugin for experiments. It uses only the names that any plugin may.

`__init__.pyi` lists its own public names.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
