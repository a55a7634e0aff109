"""Private to filmscope: compiled loops that take arrays and give arrays."""
