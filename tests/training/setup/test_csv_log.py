from rlnn.training.setup.csv_log import CSVLog


def test_a_new_metric_adds_a_column(tmp_path):
    log = CSVLog(tmp_path)
    log.log_metrics({"loss": 3}, 0)
    log.log_metrics({"score": 5}, 1)
    log.log_metrics({"loss": 2}, 2)
    lines = (tmp_path / "metrics.csv").read_text().split()
    assert lines == ["step,loss,score", "0,3,", "1,,5", "2,2,"]


def test_a_resumed_log_drops_steps_that_will_run_again_and_a_torn_line(tmp_path):
    (tmp_path / "metrics.csv").write_text("step,loss\n9,3\n10,2\n1")
    CSVLog(tmp_path, first_step=10).log_metrics({"loss": 2.5}, 10)
    assert (tmp_path / "metrics.csv").read_text().split() == ["step,loss", "9,3", "10,2.5"]
