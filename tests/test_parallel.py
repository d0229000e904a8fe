"""The same answers on more ranks."""

import pytest
from support import ROOT, command, run, solved

PAPER = ["--degree", 2, "--penalty", 10, "--refinement", "dorfler"]


@pytest.mark.parametrize(
    ("ranks", "choice"),
    [
        (2, ["-m", "any_ranks and not slow", "--last-case"]),
        (3, ["-m", "tiny"]),
        pytest.param(2, ["-m", "any_ranks"], marks=pytest.mark.slow),
    ],
)
def test_marked_tests_pass_on_more_ranks(ranks, choice):
    # mpi4py's launcher aborts all ranks when one fails.
    words = "-m", "pytest", "tests", "-xq", "-n0", "-p", "no:cacheprovider", *choice
    process = run(command(*words, ranks=ranks, module="mpi4py"), cwd=ROOT, timeout=3000)
    assert process.returncode == 0, process.stdout + process.stderr
    assert process.stdout.count(" passed") == ranks


@pytest.mark.parametrize(
    "example",
    [
        ["lshape", "--cluster", "15-16", "--theta", 0.5, "--max-dofs", 14879],
        pytest.param(
            ["four-slit", "--cluster", "3-4", "--theta", 0.1, "--max-dofs", 28453],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_papers_examples_have_the_same_meshes_on_two_ranks(example, tmp_path):
    one, two = (solved(tmp_path / str(n), *example, *PAPER, ranks=n)["levels"] for n in (1, 2))
    assert [(a["cells"], a["dofs"]) for a in one] == [(b["cells"], b["dofs"]) for b in two]
    for a, b in zip(one, two, strict=True):
        assert a["eigenvalues"] == pytest.approx(b["eigenvalues"], rel=1e-8)
        assert a["eta2"] == pytest.approx(b["eta2"], rel=1e-6)
    assert two[-1]["imbalance"] < 1.15
