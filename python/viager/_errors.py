"""Exceptions and warnings. Each carries the message that the `viager` command would print."""


class Error(Exception):
    """Whatever viager raises."""


class ModelError(Error):
    """The call, the model or its data is wrong."""


class FaultError(Error):
    """A value that a result needs could not be computed. The message names the line, row, scenario and step."""


class WriteError(Error):
    """The workbook could not be written. Any file of that name is left as it was."""


class ClusterError(Error):
    """The cluster could not be reached or used."""


class ModelWarning(UserWarning):
    """Something in the model or its data deserves a look."""


class CheckWarning(ModelWarning):
    """A `check` or `warn` of the model does not hold."""


class ClusterWarning(UserWarning):
    """The work could not be spread over the cluster."""
