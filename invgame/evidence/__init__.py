"""Every kind of evidence ends as `Comparisons`; each module here builds them from one kind."""
