import pytest

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.inputs import isolation


@pytest.fixture(scope="module")
def in_process(tmp_path_factory):
    """Saves the start of a process for each file; test_input_isolation.py goes without this."""

    def run(function, *arguments, seconds):
        answer = isolation.call(function, tmp_path_factory.mktemp("scratch"), arguments)
        if isinstance(answer, InputError):
            raise answer
        return answer

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(isolation, "run_isolated", run)
        yield
