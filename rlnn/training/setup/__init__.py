"""What the commands put around a Lightning run: its config, folder, logs and resumption."""
