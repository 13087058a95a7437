"""The built-in mode strategies, move selection and tabu, one to a file."""

import os

# Copies of built-in plugins may import a helper without `support` in its path.
__path__.append(os.path.join(__path__[0], "support"))
