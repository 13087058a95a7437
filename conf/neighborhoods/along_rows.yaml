# The neighbourhoods that need no relaxation.
connected: {}
scattered: {}
