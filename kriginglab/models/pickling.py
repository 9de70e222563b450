"""A model is pickled by its arguments, so that its insides stay free to change."""

import math
import warnings
from typing import TYPE_CHECKING, Any

from kriginglab.core import limits
from kriginglab.core.inputs import WriteOnce
from kriginglab.models import relics


class PickledByArguments(WriteOnce):
    # The attributes that the library sets. Any other is the user's, and is pickled as it is.
    _own: tuple[str, ...] = ()

    def _arguments(self) -> dict[str, Any]:
        """What the subclass's `_rebuild` takes. Later releases must read these names."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        arguments = vars(self).get("_pickled") or self._arguments()
        added = {name: value for name, value in vars(self).items() if name not in self._own}
        return added | {"_pickled": arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_pickled" in state else relics.upgraded(state))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Build on first use: while it loads, a user's mean or kernel may be half made."""
            if name in self._own and (arguments := vars(self).get("_pickled")):
                built = object.__new__(type(self))
                # The model was accepted, and its warnings given, when it was first built.
                limit, limits.max_matrix_bytes = limits.max_matrix_bytes, math.inf
                try:
                    with warnings.catch_warnings(action="ignore"):
                        built._rebuild(**arguments)
                finally:
                    limits.max_matrix_bytes = limit
                vars(self).update(vars(built))
                vars(self).pop("_pickled", None)
            return object.__getattribute__(self, name)
