import pytest

from qiskit_tower.core.front_end import compile_files, compile_source
from qiskit_tower.diagnostics import TowerError
from qiskit_tower.program import TowerProgram


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_files(**files):
        for name, text in files.items():
            path = tmp_path / f"{name.replace('__', '/')}.twr"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)

    return write_files


def constant(name, value):
    return f"fun {name}() -> uint {{ return {value}; }}"


def calling(function):
    return f"fun main() -> uint {{ let x <- {function}(); return x; }}"


def result(*files, entry="main"):
    return TowerProgram.from_file([f"{name}.twr" for name in files]).run(entry).value


def test_paths_are_relative_to_the_importer_and_names_pass_on(write):
    write(
        main='import "lib/outer.twr";' + calling("inner"),
        lib__outer='import "inner.twr";',
        lib__inner=constant("inner", 4),
        inner=constant("inner", 5),
    )
    assert result("main") == 4


def test_text_imports_from_the_working_directory(write):
    write(part=constant("part", 1))
    assert compile_source('import "part.twr";', 8).entry("part").name == "part"


def test_a_module_is_one_module_by_any_route(write, tmp_path):
    write(
        shared="static cell: uint[1];" + constant("shared", 3),
        lib__user='import "../shared.twr";',
        main='import "lib/user.twr"; import "./shared.twr"; import "link.twr" as link;'
        + calling("shared"),
    )
    (tmp_path / "link.twr").symlink_to("shared.twr")
    for files in (["main"], ["shared", "main"], ["main", "shared"], ["main", "main"]):
        program = compile_files([f"{name}.twr" for name in files], 8).program
        assert (list(program.functions), len(program.statics)) == (["shared", "main"], 1)


def test_a_clash_matters_only_where_the_name_is_used(write):
    write(
        a=constant("same", 1) + constant("only_a", 10),
        b=constant("same", 2),
        main='import "a.twr"; import "b.twr"; import "b.twr" as b;' + calling("only_a"),
    )
    assert (result("main"), result("main", entry="b.same")) == (10, 2)
    compilation = compile_files(["main.twr"], 8)
    assert list(compilation.program.functions) == ["a.same", "only_a", "b.same", "main"]
    with pytest.raises(TowerError, match="`same` is ambiguous"):
        compilation.entry("same")


def test_local_declarations_win_here_and_for_importers(write):
    write(
        base=constant("value", 1) + calling("value").replace("main", "inside"),
        over='import "base.twr";' + constant("value", 2),
        main='import "over.twr";' + calling("value"),
    )
    assert (result("main"), result("main", entry="inside")) == (2, 1)
    assert compile_files(["over.twr"], 8).entry("value").name == "value"


def test_qualified_types_statics_and_functions(write):
    write(
        m="type t = (uint, bool); static s: t[1] = { (6, true) };"
        "fun _first(x: t) -> uint { let y <- x.1; return y; }"
        "fun first(x: t) -> uint { let y <- _first(x); return y; }",
        main="""import "m.twr" as m;
        fun main() -> uint {
          with { let m <- default<m.t>; *m.s <-> m; } do let x <- m.first(m);
          return x;
        }""",
    )
    assert result("main") == 6


def test_an_alias_is_not_passed_on(write):
    write(a=constant("f", 1), b='import "a.twr" as a;', main='import "b.twr";' + calling("a.f"))
    with pytest.raises(TowerError, match="no module is imported as `a`"):
        result("main")


def test_files_in_order_form_one_program(write):
    write(
        first="import ground.stack; type t = ptr<t>;" + constant("_helper", 8),
        second="type t = ptr<ptr<t>>; fun f(l: ptr<list>) { }" + calling("_helper"),
        third=constant("_helper", 9),
    )
    assert result("first", "second") == 8
    with pytest.raises(TowerError, match="there is no function `_helper`"):
        result("second", "first")
    with pytest.raises(TowerError, match="`_helper` is declared twice"):
        result("first", "third")


def test_modules_of_one_name_get_different_function_names(write):
    write(
        x__m=constant("f", 1),
        y__m=constant("f", 2),
        main='import "x/m.twr" as x; import "y/m.twr" as y;',
    )
    assert (result("main", entry="x.f"), result("main", entry="y.f")) == (1, 2)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("mian", "did you mean `main`"),
        ("push_front", "did you mean `stack.push_front`"),
        ("other.f", "the functions are `main`, `stack."),
        (None, "must be a name"),
    ],
)
def test_missing_entry(entry, message):
    with pytest.raises(TowerError, match=message):
        compile_source("import ground.stack as stack; fun main() { }", 8).entry(entry)
