from contextlib import nullcontext
from unittest.mock import Mock

import pytest
from support import stored

from c0ipg_dolfinx.cli import main, program


@pytest.fixture
def solve(in_process, tmp_path_factory, monkeypatch, capsys):
    """The command without a process of its own: its result, and all that it prints."""
    monkeypatch.setattr(program, "start_early", lambda domain: None)
    monkeypatch.setattr(program, "catching_signals", lambda: nullcontext(Mock(received=[])))

    def run(*words, status=0):
        out = tmp_path_factory.mktemp("out")
        returned = main(["solve", *map(str, words), "--out", str(out), "--no-plots"])
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return (stored(out) if status == 0 else {}) | {"printed": printed}

    return run
