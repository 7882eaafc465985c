"""What every layer uses: errors, safe writes, escaping, versions, configs, clock and threads."""
