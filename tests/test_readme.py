import re
from pathlib import Path
from runpy import run_path

import numpy as np


def test_the_script_does_what_its_comments_say(tmp_path):
    page = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    (tmp_path / "script.py").write_text(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], "utf-8")
    made = run_path(str(tmp_path / "script.py"))
    on_grass = np.arange(1024) >= 512
    assert np.mean(made["labels"] == 1 + on_grass) > 0.98
    assert np.mean(made["grass"] == 2 * on_grass) > 0.9
    assert made["tile"].shape == (512, 512) and made["mended"].shape == made["image"].shape
