"""A short, seeded run of the parser's fuzzer under the sanitizers. FUZZ_RUNS=N makes it longer."""

import os
import shutil

import pytest

from support.build import ROOT, output_of, run, setting
from test_reader import FAULTS, SPELLINGS

OTHER_FORMS = [
    "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
    "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 1\n3 0\n",
    "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n",
]


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")
@pytest.mark.once
def test_the_parser_survives_mutated_files(tmp_path):
    fuzzer, corpus, runs = tmp_path / "fuzzer", tmp_path / "corpus", os.environ.get("FUZZ_RUNS", "100000")
    sources = [
        ROOT / "tests/fuzz/market.c",
        *(ROOT / f"examples/matrices/{name}.c" for name in ("market_parser", "lines", "limits")),
    ]
    mpi = output_of(*setting("CC"), "-show").split()[1:]
    sanitizers = ["-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
    built = run(
        "clang",
        *setting("CFLAGS"),
        "-w",
        *sanitizers,
        *sources,
        "-o",
        fuzzer,
        *setting("LIBS"),
        *mpi,
        "-lz",
        "-lm",
    )
    if "libclang_rt" in built.stderr and not os.environ.get("CI"):
        pytest.skip("needs clang's runtime libraries")
    assert built.returncode == 0, built.stderr
    corpus.mkdir()
    for i, seed in enumerate(
        [*SPELLINGS.values(), *(contents for contents, _ in FAULTS.values()), *OTHER_FORMS]
    ):
        (corpus / str(i)).write_bytes(seed if isinstance(seed, bytes) else seed.encode())
    result = run(fuzzer, corpus, "-seed=1", f"-runs={runs}", "-max_len=2000", cwd=tmp_path, timeout=3600)
    assert result.returncode == 0 and f"Done {runs} runs" in result.stderr, result.stderr[-3000:]
