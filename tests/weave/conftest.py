import pytest
import support

from updown.errors import CompileError
from updown.weave import compile_sources
from updown.weave.verify import verify


@pytest.fixture
def write(tmp_path):
    def write(text, name="test.udw"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    return write


@pytest.fixture
def prints(write):
    """What a program prints, which must be the same with and without optimisation."""

    def prints(text):
        path = write(text)
        compile_sources([path]).replay(lambda _, code: verify(code))
        optimised, plain = (
            [line.text for line in support.run_source(path, optimize=optimize).prints]
            for optimize in (True, False)
        )
        assert optimised == plain
        return optimised

    return prints


@pytest.fixture
def error(write, tmp_path):
    """The message with which a program is refused, its files named without their folder."""

    def error(text, **options):
        with pytest.raises(CompileError) as raised:
            compile_sources([write(text)], **options)
        return str(raised.value).replace(f"{tmp_path}/", "")

    return error
