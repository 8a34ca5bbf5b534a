import pytest

from parzen._cluster.remedies import with_remedy


def lacking(library):
    return OSError(f"{library}: cannot open shared object file: No such file or directory")


@pytest.mark.parametrize(
    ("library", "remedy"),
    [
        ("libGL.so.1", "an image= that has it, such as one built with `apt-get install libgl1`."),
        ("libstdc++.so.5", "an image= that has it."),
        ("libcuda.so.1", "resources={'nvidia.com/gpu': 1}."),
    ],
)
def test_a_missing_library_is_named_with_its_remedy_even_behind_another_error(library, remedy):
    wrapped = RuntimeError("the backend could not be loaded")
    wrapped.__cause__ = lacking(library)
    for error in (lacking(library), wrapped):
        assert f"lacks the system library {library}," in str(with_remedy(error))
        assert str(with_remedy(error)).endswith(remedy)


def test_any_other_error_gets_none():
    error = ValueError("nan")
    error.__cause__ = error
    assert with_remedy(error) is None
