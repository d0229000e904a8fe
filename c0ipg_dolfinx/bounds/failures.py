"""The exceptions by which a step of the proof gives up."""


class Unproved(Exception):
    """A step of the proof failed, on all ranks alike. The message says why."""


class ProofTooLarge(Unproved):
    """The proof needs more memory than the run may take, and no finer level will need less."""
