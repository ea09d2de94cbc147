from itertools import count

import pytest


@pytest.fixture
def write(tmp_path):
    numbers = count()

    def written(content, suffix=".csv", encoding="utf-8"):
        path = tmp_path / f"data{next(numbers)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return written
