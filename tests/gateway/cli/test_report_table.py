"""The report's table gives the fill rate of verified trays, among trays that have none."""

import re


def test_a_fill_rate_stands_at_the_right_of_its_column(make_rig, make_config, plugpath):
    make_rig(guards={"verify_every": 2}).fill(11)
    file = make_config(journal={"file": "0.sqlite3"})
    # The table begins with the second tray, which was not verified.
    heading, *lines = plugpath(["report", "--config", str(file.path)], 0).out.splitlines()[:11]
    assert heading.endswith("fill_percent")
    assert [len(line) for line in lines if re.search(r" 100\.0$", line)] == [len(heading)] * 5
