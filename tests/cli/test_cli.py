import json
import os
import signal
import subprocess
import sys

import pytest
from qiskit import qpy

from qiskit_tower import TowerProgram
from qiskit_tower.cli import console, main

PROGRAM = """\
import ground.list;
import ground.stack;

fun square(x: uint) -> uint { let y <- x * x; return y; }
fun flip(pair: (uint, bool)) -> (bool, uint) { let out <- (not pair.2, pair.1); return out; }
fun single(l: ptr<list>, x: uint) { push_front(l, x); }
fun build() -> ptr<list> { let l <- null; push_front(l, 2); push_front(l, 1); return l; }
fun small(x: uint) { let true <- x < 3; }
fun shown(x: uint) -> uint { ***; return x; }
fun chatter[n]() { ***; chatter[n-1](); chatter[n-1](); }
fun main() -> uint { let nine <- square(3); return nine; }
"""
COMMAND = [sys.executable, "-m", "qiskit_tower"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.twr").write_text(PROGRAM)
    (tmp_path / "empty.twr").touch()
    (tmp_path / "bad.twr").write_text("fun main() {\n    let x <- y;\n}\n")


@pytest.fixture
def tower(capsys):
    def call(line):
        status = main(line.split())
        return (status, *capsys.readouterr())

    return call


@pytest.mark.parametrize(
    ("line", "out", "err"),
    [
        ("check p.twr", "", None),
        ("run p.twr", "9\n", None),
        ("run p.twr --entry square --input x=0x10 --word-size 9", "256\n", None),
        ("run p.twr --entry flip --input pair=(3,true)", "(false, 3)\n", None),
        ("run p.twr --entry build", "[1, 2]\n", None),
        ("run p.twr --entry single --input x=4", "()\n", "l is now [4]\n"),
        ("run p.twr --entry length --bound 2", "0\n", None),
    ],
)
def test_results(tower, line, out, err):
    status, printed, remarks = tower(line)
    assert (status, printed) == (0, out)
    assert err is None or remarks.endswith(err)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("check bad.twr", 1, "bad.twr:2:14"),
        ("run p.twr --entry small --input x=3", 1, "p.twr:8:22"),
        ("simulate p.twr --entry small --superpose x --word-size 2", 1, "x ↪ 3"),
        ("run p.twr --entry build --heap-size 1", 1, "heap is full"),
        ("run empty.twr", 1, "is empty"),
        ("", 2, "COMMAND"),
        ("run", 2, "FILE"),
        ("run absent.twr", 2, "does not exist"),
        ("run .", 2, "folder"),
        ("run p.twr --shots 3", 2, "no option --shots"),
        ("run p.twr --word-size 65", 2, "from 1 to 64"),
        ("run p.twr --heap-size -1", 2, "heap size"),
        ("run p.twr --entry sqare", 2, "did you mean `square`"),
        ("check p.twr --entry sqare", 2, "did you mean `square`"),
        ("run p.twr --bound 1", 2, "takes no recursion bound"),
        ("run p.twr --entry length", 2, "needs a recursion bound"),
        ("run p.twr --entry length --bound many", 2, "invalid int"),
        ("run p.twr --entry square --input x", 2, "NAME=VALUE"),
        ("run p.twr --entry square --input x=-1", 2, "from 0 to 255"),
        ("run p.twr --entry square --input x=1.5", 2, "no value"),
        ("run p.twr --entry square --input x=256", 2, "word size of 9"),
        ("run p.twr --entry square --input x=1 --input x=2", 2, "twice"),
        ("simulate p.twr --shots 0", 2, "--shots"),
        ("simulate p.twr --superpose x", 2, "no parameter `x`"),
        ("simulate p.twr --entry single --superpose l", 2, "holds a pointer"),
        ("compile p.twr", 2, "required"),
        ("compile p.twr -o out.txt", 2, ".qpy"),
        ("compile p.twr -o absent/out.qpy", 2, "absent"),
    ],
)
def test_failures(tower, line, status, message):
    found, out, err = tower(line)
    assert (found, out) == (status, "")
    assert message in err
    assert "\x1b" not in err
    found, out, err = tower(f"{line} --json")
    assert (found, json.loads(out)["ok"], err) == (status, False, "")
    assert json.loads(out)["diagnostics"][-1]["severity"] == "error"


def test_a_missing_import_is_the_programs_fault(tower, tmp_path):
    (tmp_path / "q.twr").write_text('import "absent.twr";')
    assert tower("check q.twr")[0] == 1


def test_files_may_stand_between_options(tower, tmp_path):
    (tmp_path / "q.twr").write_text("fun four() -> uint { let y <- square(2); return y; }")
    assert tower("run p.twr --entry four q.twr")[:2] == (0, "4\n")


def test_a_dump_does_not_spoil_json(tower):
    _, out, err = tower("run p.twr --entry shown --input x=5 --json")
    assert (json.loads(out)["value"], json.loads(out)["parameters"]) == (5, {"x": 5})
    assert "x = 5" in err


@pytest.mark.parametrize("engine", ["tower", "aer"])
def test_simulate_measures_parameters_and_result(tower, engine):
    line = f"simulate p.twr --entry square --superpose x --word-size 2 --seed 1 --engine {engine}"
    rows = json.loads(tower(f"{line} --shots 200 --json")[1])["counts"]
    assert [row["values"] for row in rows] == [{"x": x, "result": x * x % 4} for x in range(4)]
    assert sum(row["count"] for row in rows) == 200
    first = tower(f"{line} --shots 200")[1].splitlines()[0]
    assert first == f"{rows[0]['count']:>3}  x = 0, result = 0"


def test_simulate_measures_pointers_into_a_symmetrized_heap(tower):
    rows = json.loads(tower("simulate p.twr --entry build --seed 1 --json")[1])["counts"]
    assert [row["values"]["result"] for row in rows] == list(range(1, 16))
    assert tower("simulate p.twr --entry build --no-symmetrize")[1] == "1024  result = @2\n"


@pytest.mark.filterwarnings("ignore")
def test_count_and_compile_describe_the_same_circuit(tower):
    resources = TowerProgram.from_file("p.twr").count("square")
    assert tower("count p.twr --entry square")[1] == f"{resources}\n"
    data = json.loads(tower("count p.twr --entry square --json")[1])
    assert (data["toffolis"], data["functions"][0]["name"]) == (resources.toffolis, "square")
    assert tower("compile p.twr --entry square -o out.qpy")[0] == 0
    with open("out.qpy", "rb") as file:
        assert qpy.load(file)[0].num_qubits == resources.qubits


def test_a_warning_of_the_export_is_a_diagnostic(tower):
    status, out, err = tower("compile p.twr --entry build --heap-size 2 -o out.qc --json")
    assert (status, err, json.loads(out)["output"]) == (0, "", "out.qc")
    assert "free list" in json.loads(out)["diagnostics"][-1]["title"]


def test_emit_core_checks_a_bound_and_inputs(tower):
    assert tower("compile p.twr --emit core --entry chatter --bound 3")[0] == 0
    assert tower("compile p.twr --emit core --bound 3")[0] == 2
    assert tower("compile p.twr --emit core --entry square --input y=1")[0] == 2


def test_a_limit_met_while_writing_is_no_usage_error(tower, tmp_path):
    status, _, errors = tower("compile p.twr --entry build --heap-size 1000 -o out.qpy")
    assert status == 1
    assert "symmetrizing 1,000 cells" in errors
    assert not (tmp_path / "out.qpy").exists()


def test_emit_core(tower, tmp_path):
    (tmp_path / "q.twr").write_text("""
        static s: uint[2] = { 1, 2 };
        fun unused() {}
        fun f[n](x: uint, p: ptr<(uint, bool)>) -> bool {
            if x > 1 { ***; } else { p += x; }
            let out <- f[n-1](x, p);
            out ^= (*p).2;
            return out;
        }""")
    assert tower("compile q.twr --emit core --entry f")[1].splitlines() == [
        "static s: uint[2] = { 1, 2 };",
        "",
        "fun f[n](x: uint, p: ptr<(uint, bool)>) -> bool {",
        "    with {",
        "        let %1: bool <- x > 1;",
        "    } do {",
        "        if %1 {",
        "            ***;",
        "        } else {",
        "            p += x;",
        "        }",
        "    }",
        "    let out: bool <- f[n-1](x, p);",
        "    with {",
        "        let %2: bool <- (*p).2;",
        "    } do {",
        "        out ^= %2;",
        "    }",
        "    return out;",
        "}",
    ]


def test_a_terminal_gets_colour_and_progress(tower, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "\rsimulating [" in tower("simulate p.twr")[2]
    assert "\x1b[" in tower("check bad.twr")[2]
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b[" not in tower("check bad.twr")[2]


@pytest.mark.parametrize("command", ["check", "run"])
def test_check_and_run_import_nothing_heavy(command):
    script = f"""
import sys
from qiskit_tower.cli import main
assert main(["{command}", "p.twr"]) == 0
print(sorted({{"qiskit", "numpy", "numba", "networkx"}} & set(sys.modules)))"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.endswith("[]\n"), done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")
@pytest.mark.parametrize(("stop", "status"), [("interrupt", 130), ("close", 141)])
def test_a_long_run_stops_cleanly(stop, status):
    with subprocess.Popen(
        [*COMMAND, "run", "p.twr", "--entry", "chatter", "--bound", "40"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background would pass on that SIGINT is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        if stop == "interrupt":
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == status


def test_an_ascii_terminal_gets_escapes(tmp_path):
    (tmp_path / "q.twr").write_text("fun main() { let x ← 1; }", encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "check", "q.twr"], capture_output=True, env=environment)
    assert (done.returncode, b"\\u2190" in done.stderr) == (1, True)
