import sys
from collections.abc import Callable
from pathlib import Path

import pytest

MODELS = Path(__file__).parents[2] / "models"
COMMAND = str(Path(sys.executable).with_name("viager"))
WriteModel = Callable[[str], Path]

ENDLESS = """
time 0..5000
scenarios 20_000_000
x[0] = 0
x[t] = x[t-1] + normal()
answer = mean(x[last] over scenario)
"""


@pytest.fixture
def write_model(tmp_path: Path) -> WriteModel:
    def write(text: str) -> Path:
        path = tmp_path / "main.model"
        path.write_text(text)
        return path

    return write
