"""The checks behind `debug=true` and `lsframework.testing`. Internal."""
