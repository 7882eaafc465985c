from rlnn.base import progress


def test_off_a_terminal_there_is_a_first_and_a_last_line(capsys):
    for _ in progress.progress(range(1000), "counting", mininterval=0):
        pass
    first, last = capsys.readouterr().err.split("\n")[:-1]
    assert first.startswith("counting:   0% 0/1000")
    assert last.startswith("counting: 100% 1000/1000")
    assert "\r" not in first + last


def test_a_long_job_gets_lines_on_the_way(capsys, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    for _ in progress.progress(range(4), mininterval=0, leave=False):
        pass
    assert " 2/4 " in capsys.readouterr().err
