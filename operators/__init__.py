"""The built-in operators, each a file or a folder."""

# It makes the import paths of earlier releases work.
import lsframework  # noqa: F401
