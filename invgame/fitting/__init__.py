"""From comparisons and a parameter space to the parameters that rationalise them best."""
