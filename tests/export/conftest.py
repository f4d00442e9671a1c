from support.exporting import exported, library  # noqa: F401
