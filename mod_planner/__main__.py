"""`python -m mod_planner` is the same as `mod-planner`."""

from mod_planner.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
