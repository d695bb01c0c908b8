"""A damaged file of the day's figures is kept."""

import json
from contextlib import closing
from datetime import date

from assist.events import Selection
from assist.profile.records.day import Day


def test_each_damaged_file_is_set_aside_with_a_warning(tmp_path, capsys):
    path = tmp_path / f"{date.today()}.day.json"
    damaged = ['{"version": 1, "selections": 4', '{"selections": "many"}']
    for text in damaged:
        path.write_text(text)
        with closing(Day(tmp_path)) as day:
            day.follow(Selection(1.0, "tv", 1.0), 1.0)
        assert capsys.readouterr().err.count("is damaged. It is set aside") == 1
        assert json.loads(path.read_text())["selections"] == 1
    assert [aside.read_text() for aside in sorted(tmp_path.glob("*.damaged*"))] == damaged
