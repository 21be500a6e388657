import pytest

from mamulticast.reproduce.book import notebooks
from mamulticast.reproduce.parameters import assign, declared, typed


@pytest.mark.parametrize(
    ("annotation", "text", "value"),
    [
        ("int", "20", 20),
        ("float", "-1e1", -10.0),
        ("bool", "False", False),
        ("str", "3,'4\"", "3,'4\""),
        ("list[int]", "[3, 4]", [3, 4]),
        ("list[int]", "3,4", [3, 4]),
        ("list[int]", "(3,)", [3]),
        ("list[int]", "3", [3]),
        ("list[float]", "-10,0.5", [-10.0, 0.5]),
        ("list[str]", "['ao', \"swap\"]", ["ao", "swap"]),
        ("float | None", "none", None),
    ],
)
def test_text_takes_the_annotated_type(annotation, text, value):
    assert repr(typed("x", annotation, text)) == repr(value)


@pytest.mark.parametrize(
    ("annotation", "text"),
    [
        *(("int", text) for text in ("2.5", "", "none", "true", "1+1", "[3]")),
        *(("float", text) for text in ("nan", "inf", "1e999", "1,5")),
        *(("list[int]", text) for text in ("[]", "", "3,,4", "[3,4", "3 4", "[[3]]", "3,4.5")),
        ("list[str]", "[]"),
        ("bool", "maybe"),
    ],
)
def test_other_text_is_refused(annotation, text):
    with pytest.raises(ValueError, match="x must be"):
        typed("x", annotation, text)


def test_a_parameter_goes_to_each_notebook_that_declares_it_in_the_books_order(tiny):
    assigned = assign(notebooks(tiny), [("draws", "5"), ("seed", "3")])
    assert [(path.stem, values) for path, values in assigned.items()] == [
        ("study", {"draws": 5}),
        ("other", {"draws": 5, "seed": 3}),
    ]


def test_a_notebook_has_several_spellings(tiny):
    names = ["other", "other.ipynb", "book/other.ipynb", str(tiny / "book" / "other.ipynb")]
    assert notebooks(tiny, names) == [tiny / "book" / "other.ipynb"]


@pytest.mark.parametrize("line", ["draws = 3", "draws: int = 1 + 2", "x: dict = {}", "draws: int"])
def test_a_parameters_cell_holds_only_annotated_literals(tiny, rewrite, line):
    rewrite("other", (line, "parameters"))
    with pytest.raises(ValueError, match="other.ipynb must hold only annotated literals"):
        declared(tiny / "book" / "other.ipynb")
