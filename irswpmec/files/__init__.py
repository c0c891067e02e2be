"""Files in and out. This package imports only `model`, and never unpickles.

- `scenario` reads parameters from TOML.
- `saved` writes and reads instances and solutions.
- `channels` reads a researcher's channels. Start there, then see `layout` for the line that describes them and
  `arrays` for the sources. `amplitudes` converts the values, and refuses doubtful ones.
- The package `formats` has one reader for each file format.
- `atomic` writes a file whole or not at all.
"""
