"""Pickles of objects that hold functions."""

import pickle


class HoldsFunctions:
    """Its state goes through cloudpickle, since plain pickle refuses a lambda or a closure."""

    def __getstate__(self) -> bytes:
        import cloudpickle  # slow to import

        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes | dict[str, object]) -> None:
        """A plain dictionary is the state in a pickle of release 0.1."""
        vars(self).update(state if isinstance(state, dict) else pickle.loads(state))
