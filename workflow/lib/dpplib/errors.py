"""The errors and warnings that users see."""


class InputError(ValueError):
    """Input that can't be used. Each problem says where, what was found and what to do."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n\n".join(problems))
        self.problems = problems


class RunError(RuntimeError):
    """The input was good, but the work could not be finished."""


class DataWarning(UserWarning):
    """Input that is legal but doubtful."""
