"""How a run tells its caller how far it is."""


class Listener:
    """Hears nothing. The command line's listener draws bars."""

    def progress(self, stage: str, done: int, total: int) -> None:
        """`done` of `total` steps of this stage are finished."""

    def notice(self, text: str) -> None:
        """The run has decided something that its user may not expect."""
