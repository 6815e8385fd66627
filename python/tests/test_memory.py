import os
import signal
import subprocess
import sys
import threading
import zipfile

import motzkin
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs a cap on memory and named pipes")

CAPPED = """
import resource, numpy, scipy.sparse, motzkin
resource.setrlimit(resource.RLIMIT_AS, (1500 << 20, 1500 << 20))
model = motzkin.Model()
x = model.variable("x", 20000, 0, 1)
model.minimize(motzkin.sum_squares(x - motzkin.sum(motzkin.exp(x))))
for call in (
    lambda: motzkin.solve(model),
    lambda: motzkin.solve(numpy.zeros((10000, 10000))),
    lambda: motzkin.copositive(scipy.sparse.identity(20000)),
    lambda: motzkin.solve(scipy.sparse.identity(20000), branching="face"),
):
    try:
        call()
    except motzkin.InputError as error:
        print(error)
print(motzkin.solve([[1, 0], [0, 1]], threads=1).status)
"""


def test_too_little_memory_is_an_exception_and_the_interpreter_goes_on():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.check_output([sys.executable, "-c", CAPPED], text=True, env=environment).splitlines()
    assert len(lines) == 5 and lines[-1] == "optimal"
    assert all("too large for the memory: it takes about" in line for line in lines[:-1])


def test_a_sheet_is_measured_before_its_repeated_cells_are_written_out(tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="9000">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "q.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("content.xml", f'<table:table table:name="Q">{row}</table:table>')
    with pytest.raises(motzkin.InputError, match="the workbook is too large for the memory"):
        motzkin.solve(tmp_path / "q.ods", memory_limit=1e9)


@pytest.fixture
def endless(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    held = os.open(path, os.O_RDWR)
    yield path
    os.close(held)


@pytest.mark.parametrize("ask", [motzkin.solve, motzkin.bound, motzkin.clique, motzkin.copositive])
def test_the_time_limit_ends_a_read_that_never_would(endless, ask):
    assert ask(endless, time_limit=0.01).status == "time_limit"


def test_ctrl_c_ends_a_read_that_never_would(endless):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            motzkin.solve(endless)
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_stopped_read_lets_go_of_its_file(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    assert motzkin.solve(path, time_limit=0.01).status == "time_limit"
    # A reader that had been left to finish would take all of this.
    with pytest.raises(BrokenPipeError), open(path, "wb", buffering=0) as pipe:
        for _ in range(200):
            pipe.write(b"1 " * 500_000)


def test_the_memory_limit_holds_for_a_model_that_is_built_in_python():
    model = motzkin.Model()
    x = model.variable("x", 10000, 0, 1)
    model.minimize(motzkin.sum(x[1:] * x[:-1]) - motzkin.sum(x) / 3)
    with pytest.raises(motzkin.InputError, match="a quadratic term in 10000 variables .* the memory limit is 200 MB"):
        motzkin.solve(model, memory_limit=200 << 20)
