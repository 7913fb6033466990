import pytest

from support.page import LINE
from support.works import Works


@pytest.fixture
def works(tmp_path):
    return Works(tmp_path, LINE)
